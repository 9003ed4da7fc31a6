#include "models/multi_asset/process.hpp"

#include <algorithm>

#include "heston_rg/limits.hpp"
#include "models/heston/checks.hpp"
#include "models/heston/parameters.hpp"
#include "models/heston/scheme_choice.hpp"
#include "models/multi_asset/correlation.hpp"
#include "models/multi_asset/stepper.hpp"

namespace heston_rg::detail {
namespace {

void check_shared_rate(Checks& checks, const std::string& name, const Rate& rate,
                       const Rate& first) {
  if (std::holds_alternative<CIRRate>(rate))
    return checks.refuse(name, "a number or a Curve", "a CIRRate");
  const auto text = [](const Rate& one) {
    return std::holds_alternative<double>(one) ? show(std::get<double>(one)) : "a Curve";
  };
  const auto* curve = std::get_if<Curve>(&rate);
  const auto* other = std::get_if<Curve>(&first);
  const bool are_curves = curve != nullptr && other != nullptr;
  if (are_curves ? curve->times == other->times && curve->zero_rates == other->zero_rates
                 : text(rate) == text(first))
    return;
  checks.refuse(name, "that of assets[0] (" + text(first) + ")",
                are_curves ? "another Curve" : text(rate));
}

/// Adds a handle to the entries above the diagonal of a full matrix; complete() mirrors them later.
void add_correlation(const std::string& name, Correlation& correlation, Handles& handles) {
  constexpr double scale = 0.4;
  Matrix& matrix = std::get<Matrix>(correlation);
  if (matrix.size() == 1) return;
  Handle handle{name, {}, scale, scale, true, matrix.size()};
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (std::size_t j = i + 1; j < matrix.size(); ++j) handle.values.push_back(&matrix[i][j]);
  }
  handles.push_back(std::move(handle));
}

/// After handles have moved some numbers, copies them to the other places where they appear: below
/// the diagonals, and into the rates of the other assets.
void complete(MultiAsset& model) {
  const auto mirror = [](Correlation& correlation) {
    Matrix& matrix = std::get<Matrix>(correlation);
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) matrix[i][j] = matrix[j][i];
    }
  };
  mirror(model.correlation);
  if (model.variance_correlation) mirror(*model.variance_correlation);
  for (Heston& asset : std::span(model.assets).subspan(1)) asset.rate = model.assets[0].rate;
}

/// The matched step has no variants, so a method may name only what that step reports.
void check_for_matched_step(const Method& method) {
  const auto refuse_variant = [](const char* field, const std::string& own, const char* given) {
    refuse(field, '"' + own + "\" (or left out) for a MultiAsset, whose step has no variants",
           '"' + std::string(given) + '"');
  };
  for (const Scheme scheme : method.scheme) {
    if (scheme != Scheme::matched)
      refuse_variant("scheme", "matched", scheme == Scheme::nv ? "nv" : "exact");
  }
  if (method.coupling.value_or(Coupling::standard) != Coupling::standard) {
    refuse_variant("coupling", "standard",
                   method.coupling == Coupling::weighted ? "weighted" : "one_step");
  }
  if (method.composition != Composition::strang)
    refuse_variant("composition", "strang", "bernoulli");
  if (method.quadrature.value_or(Quadrature::tanh) != Quadrature::tanh) {
    refuse_variant("quadrature", "tanh",
                   method.quadrature == Quadrature::drawn ? "drawn" : "trapezoid");
  }
}

}  // namespace

MultiAssetProcess::MultiAssetProcess(std::shared_ptr<const AnyModel> model,
                                     std::shared_ptr<const SquareRootModel> all)
    : HestonProcess(std::move(model), std::move(all)) {
  for (const SquareRootModel& one : coefficients()->assets) {
    assets_.push_back(std::make_unique<HestonProcess>(
        nullptr, std::shared_ptr<const SquareRootModel>(coefficients(), &one)));
  }
}

std::unique_ptr<Steps> MultiAssetProcess::steps(const Simulation& simulation,
                                                const Term& term) const {
  return std::make_unique<MultiAssetSteps>(simulation, term);
}

void MultiAssetProcess::choose_scheme(Method& method, const Valuation& /*valuation*/) const {
  check_for_matched_step(method);
  check_scheme_count(method.scheme, asset_count());
  method.scheme = {Scheme::matched};
  method.quadrature = Quadrature::tanh;
  method.coupling = Coupling::standard;
}

// The rate of the first asset stands for that of all.
Handles MultiAssetProcess::handles(AnyModel& copy, Scales scales) const {
  auto& model = std::get<MultiAsset>(copy);
  model = repaired(std::move(model));
  Handles all;
  for (std::size_t i = 0; i < model.assets.size(); ++i) {
    for (Handle& handle : handles_of(model.assets[i], scales, false)) {
      handle.name.insert(0, "assets[" + std::to_string(i) + "].");
      all.push_back(std::move(handle));
    }
  }
  add_curve("rate", model.assets[0].rate, scales, all);
  add_correlation("correlation", model.correlation, all);
  if (model.variance_correlation)
    add_correlation("variance_correlation", *model.variance_correlation, all);
  return all;
}

// Rounding may have left the caller's matrix slightly indefinite, but no bump may make it more so.
std::shared_ptr<const Process> MultiAssetProcess::with_parameters(AnyModel moved) const {
  constexpr double rounding = 1e-11;
  auto& model = std::get<MultiAsset>(moved);
  complete(model);
  Checks checks;
  auto process = process_of(checks, model);
  if (!process) return nullptr;
  const double least = least_eigenvalue(square_root_of(*process));
  if (least >= -rounding) return process;
  const auto before = process_of(checks, repaired(std::get<MultiAsset>(*parameters())));
  return before && least >= least_eigenvalue(square_root_of(*before)) - rounding ? process
                                                                                 : nullptr;
}

std::shared_ptr<const Process> MultiAssetProcess::with_coefficients(SquareRootModel moved) const {
  return std::make_shared<MultiAssetProcess>(
      parameters(), std::make_shared<const SquareRootModel>(std::move(moved)));
}

std::shared_ptr<const Process> process_of(Checks& checks, const MultiAsset& model) {
  checks.count("assets", model.assets.size(), 1, limits::assets);
  for (std::size_t i = 0; i < model.assets.size() && checks.passed(); ++i) {
    const std::string name = "assets[" + std::to_string(i) + "]";
    Checks own;
    check(own, model.assets[i]);
    checks.include(name, own);
    if (checks.passed())
      check_shared_rate(checks, name + ".rate", model.assets[i].rate, model.assets[0].rate);
  }
  if (checks.passed()) check_correlations(checks, model);
  if (!checks.passed()) return nullptr;

  std::vector<SquareRootModel> assets;
  assets.reserve(model.assets.size());
  for (const Heston& asset : model.assets) assets.push_back(coefficients_of(asset));
  SquareRootModel all = *std::ranges::max_element(
      assets, {}, [](const SquareRootModel& one) { return one.typical_variance(1); });
  all.mixings = mixings_of(model, assets);
  all.assets = std::move(assets);
  return std::make_shared<MultiAssetProcess>(
      std::make_shared<const AnyModel>(model),
      std::make_shared<const SquareRootModel>(std::move(all)));
}

}  // namespace heston_rg::detail

#include "models/multi_asset/process.hpp"

#include <algorithm>
#include <iterator>

#include "heston_rg/limits.hpp"
#include "models/heston/scheme_choice.hpp"
#include "models/local_vol/process.hpp"
#include "models/multi_asset/assets.hpp"
#include "models/multi_asset/correlation.hpp"
#include "models/multi_asset/stepper.hpp"

namespace heston_rg::detail {
namespace {

void check_deterministic(Checks& checks, const std::string& name, const Rate& rate) {
  if (std::holds_alternative<CIRRate>(rate))
    checks.refuse(name, "a number or a Curve", "a CIRRate");
}

void check_joint_rate(Checks& checks, const Rate& rate) {
  check_deterministic(checks, "rate", rate);
  if (const auto* flat = std::get_if<double>(&rate))
    checks.between("rate", *flat, -max_rate, max_rate);
  if (const auto* curve = std::get_if<Curve>(&rate)) {
    Checks own;
    check(own, *curve);
    checks.include("rate", own);
  }
}

void check_shared_rate(Checks& checks, const std::string& name, const Rate& rate,
                       const Rate& first) {
  if (forward_curve(rate) == forward_curve(first)) return;
  const auto text = [](const Rate& one, const char* curve) {
    return std::holds_alternative<double>(one) ? show(std::get<double>(one)) : curve;
  };
  checks.refuse(name,
                "that of assets[0] (" + text(first, "a Curve") +
                    "), unless MultiAsset is given a rate to discount at",
                text(rate, std::holds_alternative<Curve>(first) ? "another Curve" : "a Curve"));
}

Rate& discount_rate(MultiAsset& model) {
  return model.rate ? *model.rate : rate_of(model.assets[0]);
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
  if (model.rate) return;
  for (Model& asset : std::span(model.assets).subspan(1)) rate_of(asset) = rate_of(model.assets[0]);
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

/// Every asset takes the model's rate, and its dividend yield takes up the difference between its
/// own rate and `unbumped_rate`. So its forward is its own, and follows a bump of the model's rate.
std::shared_ptr<const Process> joint_process(Checks& checks, const MultiAsset& model,
                                             const std::optional<Rate>& unbumped_rate) {
  checks.count("assets", model.assets.size(), 1, limits::assets);
  if (model.rate) check_joint_rate(checks, *model.rate);
  std::vector<SquareRootModel> assets;
  MultiAssetProcess::Leverages leverages;
  for (std::size_t i = 0; i < model.assets.size() && checks.passed(); ++i) {
    const std::string name = "assets[" + std::to_string(i) + "]";
    Checks own;
    std::optional<AssetParts> parts = parts_of(own, model.assets[i]);
    checks.include(name, own);
    if (!parts) break;
    const Rate& rate = rate_of(model.assets[i]);
    check_deterministic(checks, name + ".rate", rate);
    if (!model.rate) check_shared_rate(checks, name + ".rate", rate, rate_of(model.assets[0]));
    leverages.push_back(std::move(parts->leverage));
    SquareRootModel& asset = assets.emplace_back(std::move(parts->coefficients));
    if (!model.rate || !unbumped_rate) continue;
    asset.dividend = asset.dividend.plus(1, forward_curve(*unbumped_rate).plus(-1, asset.rate));
    asset.rate = forward_curve(*model.rate);
  }
  if (checks.passed()) check_correlations(checks, model);
  if (!checks.passed()) return nullptr;

  SquareRootModel all = *std::ranges::max_element(
      assets, {}, [](const SquareRootModel& one) { return one.typical_variance(1); });
  all.mixings = mixings_of(model, assets);
  all.assets = std::move(assets);
  return std::make_shared<MultiAssetProcess>(
      std::make_shared<const AnyModel>(model),
      std::make_shared<const SquareRootModel>(std::move(all)), std::move(leverages));
}

}  // namespace

MultiAssetProcess::MultiAssetProcess(std::shared_ptr<const AnyModel> model,
                                     std::shared_ptr<const SquareRootModel> all,
                                     Leverages leverages)
    : HestonProcess(std::move(model), std::move(all)), leverages_(std::move(leverages)) {
  for (const SquareRootModel& one : coefficients()->assets) {
    std::shared_ptr<const Process> asset = std::make_shared<HestonProcess>(
        nullptr, std::shared_ptr<const SquareRootModel>(coefficients(), &one));
    if (const auto& leverage = leverages_[assets_.size()])
      asset = std::make_shared<LeveredProcess>(std::move(asset), leverage);
    assets_.push_back(std::move(asset));
  }
  most_volatile_ = std::ranges::max_element(assets_, {}, [](const auto& asset) {
                     return asset->typical_variance(1);
                   })->get();
}

std::shared_ptr<const Process> MultiAssetProcess::shifted(const Input& input, double shift) const {
  std::shared_ptr<const Process> moved = HestonProcess::shifted(input, shift);
  if (!input.is("time") || !has_leverage(*this)) return moved;
  Leverages aged = leverages_;
  for (auto& leverage : aged) {
    if (leverage) leverage = std::make_shared<LeverageTable>(leverage->aged(shift));
  }
  return std::make_shared<MultiAssetProcess>(
      parameters(), std::make_shared<const SquareRootModel>(square_root_of(*moved)),
      std::move(aged));
}

std::vector<double> MultiAssetProcess::breaks(double horizon) const {
  std::vector<double> dates;
  for (const auto& asset : assets_)
    std::ranges::copy(asset->breaks(horizon), std::back_inserter(dates));
  return dates;
}

// The assets' knots differ only in how far back they go.
std::vector<double> MultiAssetProcess::early_knots(double horizon) const {
  std::vector<double> most;
  for (const auto& asset : assets_) {
    std::vector<double> knots = asset->early_knots(horizon);
    if (knots.size() > most.size()) most = std::move(knots);
  }
  return most;
}

double MultiAssetProcess::resolving_n(double horizon) const {
  double most = 0;
  for (const auto& asset : assets_) most = std::max(most, asset->resolving_n(horizon));
  return most;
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

Handles MultiAssetProcess::handles(AnyModel& copy, Scales scales) const {
  auto& model = std::get<MultiAsset>(copy);
  model = repaired(std::move(model));
  Handles all;
  for (std::size_t i = 0; i < model.assets.size(); ++i) {
    for (Handle& handle : own_handles(model.assets[i], scales)) {
      handle.name.insert(0, "assets[" + std::to_string(i) + "].");
      all.push_back(std::move(handle));
    }
  }
  add_curve("rate", discount_rate(model), scales, all);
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
  const auto& unbumped = std::get<MultiAsset>(*parameters());
  auto process = joint_process(checks, model, unbumped.rate);
  if (!process) return nullptr;
  const double least = least_eigenvalue(square_root_of(*process));
  if (least >= -rounding) return process;
  const auto before = process_of(checks, repaired(unbumped));
  return before && least >= least_eigenvalue(square_root_of(*before)) - rounding ? process
                                                                                 : nullptr;
}

std::shared_ptr<const Process> MultiAssetProcess::with_coefficients(SquareRootModel moved) const {
  return std::make_shared<MultiAssetProcess>(
      parameters(), std::make_shared<const SquareRootModel>(std::move(moved)), leverages_);
}

std::shared_ptr<const Process> process_of(Checks& checks, const MultiAsset& model) {
  return joint_process(checks, model, model.rate);
}

}  // namespace heston_rg::detail

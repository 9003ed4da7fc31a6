#include "models/heston/process.hpp"

#include <algorithm>

#include "execution/interrupt.hpp"
#include "models/heston/checks.hpp"
#include "models/heston/model_law.hpp"
#include "models/heston/parameters.hpp"
#include "models/heston/scheme_choice.hpp"
#include "models/heston/scheme_law.hpp"
#include "models/heston/stepper.hpp"

namespace heston_rg::detail {
namespace {

/// Shifts the square root of the total variance, and keeps each factor's share of that total.
void shift_volatility(SquareRootModel& asset, double shift) {
  double total = 0;
  for (const SquareRoot& factor : asset.factors) total += factor.start;
  const double moved = std::pow(std::sqrt(total) + shift, 2);
  const double even = 1 / static_cast<double>(asset.factors.size());
  for (SquareRoot& factor : asset.factors) {
    factor.start = moved * (total > 0 ? factor.start / total : even);
  }
}

/// Lets time pass. The breaks of the parameters keep their places in the calendar.
void age(SquareRootModel& model, double elapsed) {
  model.age(elapsed);
  for (SquareRoot& factor : model.factors) {
    for (Piece& piece : factor.pieces) piece.end -= elapsed;
  }
  for (Mixing& mixing : model.mixings) mixing.end -= elapsed;
  for (SquareRootModel& asset : model.assets) age(asset, elapsed);
}

template <class Parameters>
std::shared_ptr<const Process> heston_process(Checks& checks, const Parameters& model) {
  check(checks, model);
  if (!checks.passed()) return nullptr;
  return std::make_shared<HestonProcess>(
      std::make_shared<const AnyModel>(model),
      std::make_shared<const SquareRootModel>(coefficients_of(model)));
}

}  // namespace

double HestonProcess::variance_today() const {
  double variance = 0;
  for (const SquareRoot& factor : model_->factors) variance += factor.start;
  return variance;
}

std::shared_ptr<const Process> HestonProcess::shifted(const Input& input, double shift) const {
  poll_interrupt();
  if (!input.is("spot") && !input.is("rate") && !input.is("volatility") && !input.is("time")) {
    AnyModel moved = *parameters_;
    shift_parameters(handles(moved, {}), input, shift);
    return with_parameters(std::move(moved));
  }
  SquareRootModel moved = *model_;
  if (input.is("spot")) moved.each_asset()[input.asset].spot += shift;
  if (input.is("volatility")) shift_volatility(moved.each_asset()[input.asset], shift);
  if (input.is("time")) age(moved, shift);
  if (input.is("rate")) {
    for (SquareRootModel& asset : moved.each_asset()) asset.shift_rate(shift);
  }
  return with_coefficients(std::move(moved));
}

std::unique_ptr<Steps> HestonProcess::steps(const Simulation& simulation, const Term& term) const {
  return std::make_unique<HestonSteps>(simulation, term);
}

// The variance reverts at the rate b, and it diffuses over a distance as large as its own level v
// at the rate sigma^2 / (2 v).
double HestonProcess::fastest_rate(double horizon) const {
  double rate = 0;
  for (const SquareRootModel& asset : model_->each_asset()) {
    const double variance = asset.typical_variance(horizon) / horizon;
    for (const SquareRoot& factor : asset.factors) {
      const double weight = total_weight(factor);
      for (const Piece& piece : factor.pieces) {
        const double spread =
            variance > 0 ? weight * piece.sigma * piece.sigma / (2 * variance) : 0;
        rate = std::max({rate, weight * std::abs(piece.b), spread});
        if (piece.end >= horizon) break;
      }
    }
  }
  return rate;
}

std::vector<std::string> HestonProcess::parameter_names() const {
  AnyModel copy = *parameters_;
  return names_of(handles(copy, {}));
}

std::vector<double> HestonProcess::numbers() const {
  AnyModel copy = *parameters_;
  return values_of(handles(copy, {}));
}

double HestonProcess::parameter_scale(const Input& input, double horizon) const {
  constexpr double least_variance = 1e-4;
  AnyModel copy = *parameters_;
  const double variance = std::max(model_->typical_variance(horizon) / horizon, least_variance);
  return scale_of(handles(copy, {horizon, variance, rate_scale(horizon)}), input);
}

Handles HestonProcess::handles(AnyModel& copy, Scales scales) const {
  auto* single = std::get_if<Heston>(&copy);
  return single != nullptr ? handles_of(*single, scales)
                           : handles_of(std::get<MultiHeston>(copy), scales);
}

std::shared_ptr<const Process> HestonProcess::with_parameters(AnyModel moved) const {
  Checks checks;
  const auto* single = std::get_if<Heston>(&moved);
  return single != nullptr ? process_of(checks, *single)
                           : process_of(checks, std::get<MultiHeston>(moved));
}

std::shared_ptr<const Process> HestonProcess::with_coefficients(SquareRootModel moved) const {
  return std::make_shared<HestonProcess>(parameters_,
                                         std::make_shared<const SquareRootModel>(std::move(moved)));
}

std::unique_ptr<const Law> HestonProcess::law(double accuracy) const {
  return std::make_unique<ModelLaw>(*model_, accuracy);
}

// A step has a transform if it is affine. A step under the Bernoulli composition, the matched step
// and a step that samples its integral are not affine.
bool HestonProcess::has_scheme_law(const Method& method) const {
  return !joint() && method.composition == Composition::strang &&
         method.quadrature != Quadrature::drawn;
}

std::unique_ptr<const Law> HestonProcess::scheme_law(const Simulation& simulation,
                                                     const ModelVariant& variant,
                                                     const std::vector<TermKind>& kinds,
                                                     double accuracy) const {
  std::vector<Term> terms;
  terms.reserve(kinds.size());
  for (const TermKind kind : kinds) terms.push_back(simulation.term(kind));
  const Term& finest = *std::ranges::max_element(terms, {}, &Term::levels);
  return std::make_unique<SchemeLaw>(
      square_root_of(*variant.process),
      discretise(simulation, variant, finest, transitions_of(simulation)), terms, accuracy);
}

double HestonProcess::scheme_cost(const Term& term) const {
  constexpr double nanoseconds_per_step = 50;  // One step of one process, in the recursion.
  return nanoseconds_per_step * static_cast<double>(term.choices()) *
         static_cast<double>(term.finest_steps()) * static_cast<double>(factor_count());
}

const Generator* HestonProcess::generator() const {
  const bool has_memory = variance().kernel || variance().hurst;
  return joint() || has_jumps() || factor_count() > 1 || has_memory ? nullptr : this;
}

double HestonProcess::log_moment(double power, double date) const {
  return detail::log_moment(variance(), power, date);
}

std::shared_ptr<const Process> process_of(Checks& checks, const Heston& model) {
  return heston_process(checks, model);
}

std::shared_ptr<const Process> process_of(Checks& checks, const MultiHeston& model) {
  return heston_process(checks, model);
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/errors/computed_bias.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

// One grid's transforms may take this share of the run or of max_seconds, within these bounds.
constexpr double most_share = 0.25;
constexpr double least_seconds = 0.02;
constexpr double most_seconds = 20;

}  // namespace

Wanted computed_contracts(const PilotSetup& setup) {
  const std::vector<bool>& computed = setup.computes_bias;
  return {setup.takes_model_means ? computed : std::vector(computed.size(), false), computed};
}

double error_under(const Expectations& law, const PilotSetup& setup, const Estimator& estimator,
                   std::size_t output) {
  double error = law.prices.values[output] - setup.model.prices.values[output];
  if (setup.takes_model_means) {
    const Valuation& valuation = *setup.valuation;
    const Output& own = valuation.outputs()[output];
    error -= law.constant(valuation, own, estimator.betas()).first -
             setup.model.constant(valuation, own, estimator.betas()).first;
  }
  return std::isfinite(error) ? std::abs(error) : HUGE_VAL;
}

ComputedBias compute_bias(const PilotSetup& setup, const Estimator& estimator) {
  const Simulation& simulation = estimator.simulation();
  const Expectations scheme = scheme_expectations(simulation, terms_of_order(*simulation.method.nu),
                                                  computed_contracts(setup), setup.accuracy);
  const std::vector<double> zeros(setup.valuation->outputs().size());
  ComputedBias bias{zeros, zeros, zeros};
  for (std::size_t o = 0; o < zeros.size(); ++o) {
    if (!setup.is_computed(o)) continue;
    bias.errors[o] = error_under(scheme, setup, estimator, o);
    if (setup.kernel) bias.kernel_errors[o] = error_under(*setup.kernel, setup, estimator, o);
    bias.inversion_errors[o] = scheme.prices.errors[o] + setup.model.prices.errors[o];
  }
  return bias;
}

bool too_slow_to_compute(const Simulation& simulation, const Goal& goal, double most_work) {
  const Term finest = simulation.term(terms_of_order(*simulation.method.nu).back());
  const Valuation& valuation = *simulation.valuation;
  std::size_t strips = 0;
  for (std::size_t c = 0; c < valuation.contracts(); ++c)
    strips += valuation.profile(c).has_transform ? 1 : 0;
  const auto inversions = static_cast<double>(valuation.laws() * strips);
  const double seconds = std::min(most_seconds, least_seconds + most_share * goal.max_seconds);
  return transforms_per_strip * valuation.process().transform()->scheme_cost(finest) * inversions >
         std::min(most_share * most_work, work_per_second * seconds);
}

}  // namespace heston_rg::detail

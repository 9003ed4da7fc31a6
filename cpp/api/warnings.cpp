#include "api/warnings.hpp"

#include <algorithm>

#include "engines/monte_carlo/tails/heavy_tails.hpp"

namespace heston_rg::detail {

void warn_of_shortfall(const Request& request, const std::vector<Estimate>& estimates,
                       const Shortfall& shortfall) {
  if (std::ranges::all_of(estimates, &Estimate::converged)) return;
  double widest = 0;
  for (const Estimate& one : estimates) {
    for (std::size_t i = 0; i < one.value.size() && !one.converged; ++i)
      widest = std::max({widest, one.ci_high[i] - one.value[i], one.value[i] - one.ci_low[i]});
  }
  std::string limit = request.journal().replays() ? "the steps of the plan" : shortfall.limit;
  if (shortfall.is_late) limit = "max_seconds = " + show(*request.options().max_seconds);
  request.warn(
      request.asked() + " was not reached within " + limit + "; the interval's half-width is " +
      show(widest) +
      (shortfall.is_trusted
           ? ""
           : ", and may be too small, since the bias was measured on too few grids or paths"));
}

void distrust_heavy_tails(const Request& request, const Valuation& valuation,
                          std::vector<Estimate>& estimates) {
  if (request.options().method.variance_reduction) return;
  std::vector<bool> heavy(valuation.contracts());
  for (std::size_t c = 0; c < heavy.size(); ++c)
    heavy[c] = !heavy_tails(valuation, c, request.options().max_seconds.value_or(HUGE_VAL)).empty();
  if (std::ranges::count(heavy, true) == 0) return;
  std::size_t next = 0;
  for (const Output& output : valuation.outputs()) {
    if (output.strike > 0) continue;
    if (heavy[output.contract]) estimates[next].converged = false;
    ++next;
  }
  request.warn(
      "this payoff's tail is too heavy under this model for a sample without variance_reduction: "
      "the interval may be too narrow, so converged is false");
}

std::vector<Estimate> estimate_and_warn(const RunSetup& setup, Scheduler& scheduler) {
  Outcome outcome = estimate_by_simulation(setup, scheduler);
  warn_of_shortfall(*setup.request, outcome.estimates, {outcome.is_late, outcome.is_trusted});
  distrust_heavy_tails(*setup.request, *setup.valuation, outcome.estimates);
  return std::move(outcome.estimates);
}

}  // namespace heston_rg::detail

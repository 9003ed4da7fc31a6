#include "planning/kernel_pilot.hpp"

#include <algorithm>

#include "models/kernel_fit.hpp"
#include "planning/computed_bias.hpp"
#include "planning/cost_model.hpp"
#include "planning/grid_choice.hpp"
#include "planning/kernel_error.hpp"

namespace heston_rg::detail {
namespace {

// The puts only gauge an error, so they need less accuracy than a control's mean.
constexpr double gauge_slack = 10;
// The controls are fitted on a grid this much finer than the first: a rough model ends on no
// coarser.
constexpr int grid_multiple = 4;

}  // namespace

PilotSetup with_kernel(PilotSetup setup, const Scheduler& scheduler, int nu) {
  if (!setup.rough()) return setup;
  std::optional<KernelError> gauge;
  if (setup.any_sampled()) gauge.emplace(*setup.portfolio, setup.accuracy * gauge_slack);
  std::vector<double> errors(setup.fixed_bias.size());
  const int asked = setup.request->options().method.kernel_nodes;
  for (int nodes = std::max(asked, 1); nodes <= (asked > 0 ? asked : max_fitted_nodes); ++nodes) {
    PortfolioSpec spec = setup.spec;
    spec.kernel_nodes = nodes;
    setup = with_spec(std::move(setup), std::move(spec));
    const Portfolio& portfolio = *setup.portfolio;
    const Sample trial(setup.fit(1, grid_multiple * first_n(nu)));
    const double on_puts = gauge ? gauge->of(portfolio.dynamics()) : 0;
    setup.kernel = kernel_expectations(portfolio, computed_contracts(setup), setup.accuracy);
    for (std::size_t o = 0; o < errors.size(); ++o) {
      const Profile& profile = portfolio.profile(portfolio.outputs()[o].contract);
      errors[o] = setup.is_computed(o)
                      ? error_under(*setup.kernel, setup, trial.estimator(), o)
                      : profile.kernel_sensitivity * on_puts * trial.statistics().scales[o];
    }
    const auto tolerances = reachable_tolerances(setup.goal, trial.statistics(), setup.fixed_bias);
    if (worst_ratio(errors, tolerances) <= kernel_share) break;
    if (!scheduler.has_time(pilot_time_share)) break;
  }
  // A computed bias holds the kernel's error already.
  for (std::size_t o = 0; o < errors.size(); ++o) {
    if (!setup.is_computed(o)) setup.fixed_bias[o] += errors[o];
  }
  return setup;
}

}  // namespace heston_rg::detail

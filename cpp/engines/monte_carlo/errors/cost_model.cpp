#include "engines/monte_carlo/errors/cost_model.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/sampling/allocation.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"
#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// The finest precision to plan for, over an output's scale. With paths, the caller asked for none
// in particular; with tol, rounding sets the limit.
constexpr double finest_with_paths = 1e-7;
constexpr double finest_with_tol = 1e-11;

constexpr double usual_quantile = 2;
constexpr double most_fixed_share = 0.5;        // Of a tolerance; the rest is for grid and paths.
constexpr double most_constant_share = 0.25;    // The same for the error of the controls' means.
constexpr double most_error_share = 0.45;       // About 1 / quantile: there is no bias at all.
constexpr double share_of_cost_in_steps = 0.7;  // The rest is for the payoff and its controls.

std::vector<double> errors_without_bias(std::vector<double> tolerances) {
  for (double& error : tolerances) error *= most_error_share;
  return tolerances;
}

}  // namespace

std::vector<double> reachable_tolerances(const Goal& goal, const Statistics& estimator,
                                         const std::vector<double>& fixed_bias) {
  const double paths = std::min(goal.paths.value_or(static_cast<double>(limits::paths)),
                                goal.max_seconds * work_per_second / estimator.path_cost());
  std::vector<double> tolerances(estimator.outputs());
  for (std::size_t o = 0; o < tolerances.size(); ++o) {
    const double scale = estimator.scales[o];
    const double variance = estimator.pilot_variance(0, o, goal.paths ? 1 : best_gain);
    // A payoff that is certain has only rounding to show, which no grid removes.
    const double asked = goal.paths && scale > 0
                             ? std::max(scale / paths, finest_with_paths * scale)
                             : std::max(goal.tols[o], finest_with_tol * scale);
    tolerances[o] = std::max({asked, usual_quantile * std::sqrt(variance / paths),
                              fixed_bias[o] / most_fixed_share,
                              estimator.constant_errors[o] / most_constant_share});
  }
  return tolerances;
}

double least_work(const Statistics& estimator, const std::vector<double>& tolerances) {
  return work_for(estimator, errors_without_bias(tolerances), best_gain);
}

double likely_work(const Statistics& estimator, const std::vector<double>& tolerances) {
  return work_for(estimator, errors_without_bias(tolerances), 1);
}

double work_on_longer_grid(const Statistics& estimator, const std::vector<double>& errors,
                           double longer) {
  const double work =
      std::max(work_for(estimator, errors, usual_gain), least_base_paths * estimator.path_cost());
  return work * (1 + share_of_cost_in_steps * (longer - 1));
}

double worst_ratio(const std::vector<double>& values, const std::vector<double>& bounds) {
  double worst = 0;
  for (std::size_t o = 0; o < values.size(); ++o) {
    if (std::isnan(values[o])) return HUGE_VAL;
    if (values[o] != 0) worst = std::max(worst, values[o] / bounds[o]);
  }
  return worst;
}

}  // namespace heston_rg::detail

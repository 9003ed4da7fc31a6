#include "engines/monte_carlo/errors/reachable.hpp"

#include <algorithm>

#include "engines/monte_carlo/sampling/allocation.hpp"
#include "execution/work.hpp"
#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// The finest precision to plan for, as a share of an output's scale. With paths, the caller has
// asked for none in particular. With tol, rounding sets the limit.
constexpr double finest_with_paths = 1e-7;
constexpr double finest_with_tol = 1e-11;
// Errors that no grid removes may take this share of a tolerance. Beyond it the tolerance is
// raised, so that the loop does not refine the grid for a precision that it cannot reach.
constexpr double most_fixed_share = 0.5;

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
                              (fixed_bias[o] + estimator.constant_errors[o]) / most_fixed_share});
  }
  return tolerances;
}

double unbiased_work(const Statistics& estimator, std::vector<double> tolerances, double gain) {
  for (double& error : tolerances) error /= usual_quantile;
  return work_for(estimator, tolerances, gain);
}

}  // namespace heston_rg::detail

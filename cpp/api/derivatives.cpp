#include "api/derivatives.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "engines/monte_carlo/greeks/bump_size.hpp"
#include "engines/monte_carlo/greeks/differentiation.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// An adjoint Greek takes a finite difference of the model's coefficients. Its truncation error is
// about this factor times the squared relative step, times the size of the Greek.
constexpr double direction_truncation = 2;
// The rounding error of each value in that difference, as a share of the contract's size.
constexpr double direction_rounding = 1e-13;
// The paths taken when neither tol nor paths is given. The noise of the Greeks differs by a factor
// of hundreds between notes, so a price's default tolerance would take hours on the worst.
constexpr std::int64_t default_paths = 1 << 18;
// The work of a gamma matrix grows with its entries. With more assets than this, the default paths
// fall in inverse proportion to those.
constexpr std::int64_t assets_at_default_paths = 4;
// They also fall with more exercise stages than this, since more stages give a better hedge.
constexpr std::int64_t stages_at_default_paths = 24;
constexpr std::int64_t least_default_paths = 1 << 12;

std::int64_t default_paths_of(const Valuation& valuation) {
  const auto assets = static_cast<std::int64_t>(valuation.process().asset_count());
  const auto stages =
      std::max<std::int64_t>(std::ssize(valuation.profile(0).stages), stages_at_default_paths);
  const std::int64_t paths = default_paths * stages_at_default_paths / stages *
                             assets_at_default_paths * (assets_at_default_paths + 1) /
                             (assets * (assets + 1));
  return static_cast<std::int64_t>(std::bit_floor(
      static_cast<std::uint64_t>(std::clamp(paths, least_default_paths, default_paths))));
}

}  // namespace

Options with_default_paths(Options options, const Valuation& valuation) {
  if (!options.tol && !options.paths &&
      (!valuation.profile(0).is_strip || valuation.profile(0).sums_strips ||
       valuation.process().transform() == nullptr))
    options.paths = default_paths_of(valuation);
  return options;
}

std::shared_ptr<const Valuation> smoothed_valuation(const Request& request) {
  const Method& method = request.options().method;
  const auto valuation = request.valuation({.reduction = {.conditioning = method.variance_reduction,
                                                          .branches = method.variance_reduction},
                                            .kernel_nodes = std::max(method.kernel_nodes, 1)});
  complete_method(method, *valuation);
  return valuation;
}

Differences set_up_differences(const Request& request, Scheduler& scheduler,
                               const Valuation& valuation, std::vector<Derivative> derivatives) {
  check_count("params, times the strikes,", derivatives.size() * valuation.strikes(), 1,
              limits::derivatives);
  std::vector<double> bends;
  bends.reserve(derivatives.size());
  for (const Derivative& one : derivatives) bends.push_back(bend_scale(one, valuation));
  derivatives = choose_adjoints(request, valuation, std::move(derivatives));
  std::vector<std::size_t> order(derivatives.size());
  std::iota(order.begin(), order.end(), 0);
  const auto first_adjoint = std::stable_partition(
      order.begin(), order.end(), [&](std::size_t i) { return !derivatives[i].adjoint; });
  std::vector<Derivative> bumps;
  for (auto i = order.begin(); i != first_adjoint; ++i) bumps.push_back(derivatives[*i]);
  check_count(
      "params that must be bumped",
      bumps.size() - static_cast<std::size_t>(std::ranges::count_if(bumps, &Derivative::is_cross)),
      0, limits::bumps);

  FittedSteps steps = fit_steps(request, scheduler, std::move(bumps));
  const Goal goal = goal_of(request, valuation);
  const Profile& profile = valuation.profile(0);
  for (const std::size_t i : std::span(first_adjoint, order.end())) {
    const Derivative& one = steps.derivatives.emplace_back(derivatives[i]);
    const double bend = std::min(bends[i], one.scale);
    // The value of an option that is fixed early scales with the square root of its time to fixing,
    // whereas that of a digital does not.
    const double share =
        one.input.is("time") && !profile.smooths_jumps ? std::sqrt(bend / one.scale) : 1;
    for (std::size_t strike = 0; strike < valuation.strikes(); ++strike) {
      const double size = profile.scales[strike].value_or(goal.notionals[strike]);
      steps.truncation_errors.push_back(direction_truncation * std::pow(one.step / bend, 2) *
                                            share * size / bend +
                                        direction_rounding * size / one.step);
    }
  }
  return {set_up_run(request, steps.derivatives, steps.truncation_errors), order};
}

std::vector<Estimate> Differences::sorted(std::vector<Estimate> run) const {
  std::vector<Estimate> estimates(run.size());
  for (std::size_t k = 0; k < run.size(); ++k) {
    run[k].derivative =
        setup.spec.derivatives[k].adjoint ? Differentiation::adjoint : Differentiation::bump;
    estimates[order[k]] = std::move(run[k]);
  }
  return estimates;
}

}  // namespace heston_rg::detail

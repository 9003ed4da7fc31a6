#include "planning/truncation_pilot.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "planning/grid_choice.hpp"
#include "planning/method.hpp"
#include "planning/pilot_setup.hpp"
#include "planning/stencils.hpp"

namespace heston_rg::detail {
namespace {

constexpr int gauge_nodes = 2;  // Enough for a rough price to bend as it should.

// The gauge takes a small share of the paths that the Greeks themselves should take: its own noise
// makes steps shorter, and so the Greeks noisier.
constexpr double path_share = 1.0 / 32;
constexpr double least_paths = 2048;
constexpr double hurried_paths = 256;  // Where max_seconds leaves no time for those.
constexpr double most_work = 1e9;
constexpr double time_share = 0.1;

constexpr double seen_share =
    0.75;                     // Of an error c h^2, that a difference less its half step shows.
constexpr double safety = 2;  // For the terms beyond h^2.
constexpr double tol_share = 0.15;  // That the truncation may take.
// With paths, it may equal the standard error; controls are taken to leave this much of the scale.
constexpr double least_spread = 0.03;

// Bounds on a step over the wide one. Above, the gauge has not seen it; below, rounding shows.
constexpr double largest_shrink = 0.5;
constexpr double least_shrink = 1e-3;

/// The paths that the Greeks should take, were they independent.
double expected_paths(const Goal& goal, const Statistics& gauge) {
  if (goal.paths) return *goal.paths;
  double paths = 0;
  for (std::size_t o = 0; o < gauge.outputs(); ++o) {
    paths = std::max(paths, 4 * gauge.pilot_variance(0, o, 1) / goal.tols[o] / goal.tols[o]);
  }
  return paths;
}

/// A bound on an output's truncation error at the wide step.
double wide_error(const Statistics& gauge, std::size_t output) {
  const double size = std::abs(gauge.values[output]);
  const double noise = significance * gauge.errors[output];
  // Where the gauge sees only noise, the price is taken to bend on the input's own scale.
  const double usual = wide_bump * wide_bump * gauge.scales[output];
  return safety * std::min(size + noise, 2 * std::max(size - noise, 0.0) + usual) / seen_share;
}

FittedSteps shorten(std::vector<Derivative> derivatives, const Goal& goal,
                    const Statistics& gauge) {
  const std::size_t strikes = gauge.outputs() / derivatives.size();
  std::vector<double> errors;
  std::vector<double> shrinks(derivatives.size(), largest_shrink);
  for (std::size_t o = 0; o < gauge.outputs(); ++o) {
    errors.push_back(wide_error(gauge, o));
    const double spread =
        std::max(least_spread * gauge.scales[o], std::sqrt(gauge.pilot_variance(0, o, 1)));
    const double allowed = goal.paths ? spread / std::sqrt(*goal.paths) : tol_share * goal.tols[o];
    double& shrink = shrinks[o / strikes];
    if (errors[o] > 0) shrink = std::min(shrink, std::sqrt(allowed / errors[o]));
  }
  shrinks[0] = shrinks[1] = std::min(shrinks[0], shrinks[1]);  // Delta and gamma share bumps.
  for (std::size_t i = 0; i < derivatives.size(); ++i) {
    const double shrink = std::max(shrinks[i], least_shrink);
    derivatives[i].step *= shrink;
    for (std::size_t k = 0; k < strikes; ++k) errors[i * strikes + k] *= shrink * shrink;
  }
  return {std::move(derivatives), std::move(errors)};
}

}  // namespace

FittedSteps fit_steps(const Request& request, Scheduler& scheduler,
                      std::vector<Derivative> derivatives) {
  Method method = request.options().method;
  PortfolioSpec spec{.reduction = {.conditioning = method.variance_reduction},
                     .kernel_nodes = gauge_nodes,
                     .derivatives = derivatives};
  for (Derivative& derivative : spec.derivatives) derivative.less_half_step = true;
  const auto portfolio = request.portfolio(spec);
  const Goal goal = goal_of(request, *portfolio);
  method.scheme.clear();
  method.sampler = Sampler::sobol;
  method = with_grid(complete_method(method, *portfolio), 1,
                     std::min(natural_n(*portfolio), largest_allowed_n(*portfolio, 1)));
  Sample gauge(fit_estimator(spec, {{request.simulation(portfolio, method), TermKind::base}}, goal,
                             {.seed = request.seed(), .purpose = Purpose::truncation}));
  const double cost = gauge.statistics().path_cost();
  const double work = std::min(most_work, time_share * work_per_second * goal.max_seconds);
  const double wished =
      std::min(path_share * expected_paths(goal, gauge.statistics()), work / cost);
  const auto paths = static_cast<double>(std::bit_floor(static_cast<std::uint64_t>(
      std::max(wished, std::clamp(work / cost, hurried_paths, least_paths)))));
  scheduler.expect(paths * cost);
  gauge.fill(scheduler, paths);
  return shorten(std::move(derivatives), goal, gauge.statistics());
}

}  // namespace heston_rg::detail

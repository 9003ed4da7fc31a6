#include "planning/reduction.hpp"

#include <algorithm>
#include <cmath>

#include "controls/control_set.hpp"
#include "estimation/estimator.hpp"
#include "execution/scheduler.hpp"
#include "planning/method.hpp"

namespace heston_rg::detail {
namespace {

constexpr double screening_accuracy = 1e-4;  // For transforms that only decide yes or no.

constexpr double live_transform = 0.15;   // A transform has died away below this modulus.
constexpr double least_deviation = 1e-8;  // Below it the log spot is certain.

constexpr std::size_t least_step_cost = 5;  // For a path's cost, before its term is set up.

// Under max_seconds the controls' means get this much time, and this share of it.
constexpr double least_means_seconds = 0.04;
constexpr double means_time_share = 0.3;
constexpr double seconds_per_stretch = 1e-5;

// Transforms are asked for this share of tol; with paths, or little time for them, of a payoff's
// size over their number.
constexpr double mean_accuracy_share = 0.01;
constexpr double coarsest_mean_accuracy = 1e-6;
constexpr double finest_mean_accuracy = 1e-13;   // Of a closed form.
constexpr double finest_solved_accuracy = 1e-9;  // Of a transform that solves an equation.

/// The highest of 1, 1/2 and 1/4, or else 0, for which S^power has a moderate third moment.
double tail_power(const Law& law, double horizon) {
  const LogTransform transform = law.transform(log_spot(horizon, horizon));
  const double discount = transform(0).real();
  for (const double power : {1.0, 0.5, 0.25}) {
    const double excess = transform(3 * power).real() - 3 * transform(power).real() + 2 * discount;
    if (excess < most_log_third_moment) return power;
  }
  return 0;
}

/// A law needs more bands if its transform has not died away by the end of the first, or second.
std::size_t wave_bands(const Dynamics& dynamics, double horizon) {
  const double deviation = std::sqrt(dynamics.typical_variance(horizon));
  if (deviation < least_deviation) return 1;
  const LogTransform transform =
      model_transform(dynamics, log_spot(horizon, horizon), screening_accuracy);
  const auto outlasts = [&](std::size_t bands) {
    const double finest = wave_frequency(bands * waves_per_band - 1);
    return (transform({0, finest / deviation}) - transform(0)).real() > std::log(live_transform);
  };
  if (!outlasts(1)) return 1;
  return outlasts(2) ? most_wave_bands : 2;
}

/// Under a kernel, where each transform solves an equation from date to date.
bool has_time_for_means(const Portfolio& portfolio, const Goal& goal) {
  double stretches = 0;
  for (std::size_t c = 0; c < portfolio.contracts(); ++c)
    stretches += portfolio.profile(c).stretches;
  return stretches * static_cast<double>(portfolio.laws()) * seconds_per_stretch <
         least_means_seconds + means_time_share * goal.max_seconds;
}

/// The mean of a put takes an inversion under each law, which costs as much as so many paths.
bool repays_own_puts(const Portfolio& portfolio, const Goal& goal) {
  constexpr double paths_per_law = 6000;
  constexpr double few_laws = 32;  // Those of all Greeks of a plain model.
  constexpr double seconds_per_law = 2e-3;
  const double most =
      std::min(goal.paths.value_or(HUGE_VAL) / paths_per_law, goal.max_seconds / seconds_per_law);
  return static_cast<double>(portfolio.laws()) <= std::max(most, few_laws);
}

Reduction choose_joint_reduction(const Simulation& simulation, const Goal& goal) {
  const Portfolio& portfolio = *simulation.portfolio;
  Reduction reduction{.conditioning = true,
                      .controls = simulation.method.control_means == ControlMeans::model,
                      .power = 1,
                      .omits_own_puts = !repays_own_puts(portfolio, goal)};
  for (const Dynamics& asset : portfolio.dynamics().assets) {
    reduction.power = std::min(
        reduction.power, tail_power(ModelLaw(asset, screening_accuracy), portfolio.horizon()));
  }
  return reduction;
}

}  // namespace

Reduction choose_reduction(const Simulation& simulation, const Goal& goal, bool grid_is_final) {
  if (simulation.joint()) return choose_joint_reduction(simulation, goal);
  const Portfolio& portfolio = *simulation.portfolio;
  const Dynamics& dynamics = portfolio.dynamics();
  const SchemeLaw scheme =
      simulation.law(portfolio.scenarios()[0], {TermKind::base}, screening_accuracy);
  Reduction reduction{
      .conditioning = true,
      .controls = true,
      .parity = true,
      .power = std::min(tail_power(ModelLaw(dynamics, screening_accuracy), portfolio.horizon()),
                        tail_power(scheme, portfolio.horizon()))};
  reduction.omits_own_puts = !repays_own_puts(portfolio, goal);
  reduction.wave_bands = wave_bands(dynamics, portfolio.horizon());
  if (simulation.method.control_means == ControlMeans::model) {
    reduction.controls = !dynamics.factors[0].kernel || has_time_for_means(portfolio, goal);
    reduction.option_sums = portfolio.is_price() && !dynamics.factors[0].kernel;
    return reduction;
  }
  if (!scheme_has_transform(simulation.method)) return {.conditioning = true};
  // A call by parity needs the scheme's forward in every term.
  reduction.parity = std::isfinite(scheme.spot(portfolio.horizon(), portfolio.horizon()));
  if (!grid_is_final && simulation.method.nu > 1) reduction.parity = false;
  const auto cost = static_cast<double>(least_step_cost * simulation.grid.total_steps());
  for (const TermKind kind : terms_of_order(*simulation.method.nu)) {
    if (expectations_cost(simulation, kind) > affordable_expectations(goal, cost))
      reduction.parity = false;
  }
  return reduction;
}

double transform_accuracy(const Goal& goal, const Portfolio& portfolio) {
  double amplification = 0;
  for (std::size_t o = 0; o < portfolio.outputs().size(); ++o) {
    amplification =
        std::max(amplification, portfolio.magnification(o) / portfolio.outputs()[o].units.money);
  }
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    amplification = std::max(amplification, portfolio.profile(c).summed_puts);
  }
  const bool solved = portfolio.continuous() || portfolio.dynamics().factors[0].kernel;
  const auto least_cost = static_cast<double>(least_step_cost * portfolio.dates().size());
  const double relative = std::max(goal.paths ? 1 / *goal.paths : goal.least_relative_tol(),
                                   solved ? least_cost / work_per_second / goal.max_seconds : 0);
  return std::clamp(mean_accuracy_share * relative / amplification,
                    solved ? finest_solved_accuracy : finest_mean_accuracy, coarsest_mean_accuracy);
}

}  // namespace heston_rg::detail

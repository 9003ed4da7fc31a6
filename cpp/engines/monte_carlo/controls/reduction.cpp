#include "engines/monte_carlo/controls/reduction.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/controls/control_set.hpp"
#include "engines/monte_carlo/controls/expectations.hpp"
#include "engines/monte_carlo/sampling/estimator.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "execution/work.hpp"

namespace heston_rg::detail {
namespace {

constexpr double screening_accuracy = 1e-4;  // For transforms that only decide yes or no.

constexpr double faded_modulus = 0.15;    // A transform has died away below this modulus.
constexpr double least_deviation = 1e-8;  // Below it the log spot is certain.

// Nanoseconds per step, for a low estimate of a path's cost before its term is set up.
constexpr std::size_t least_step_cost = 5;

// Under max_seconds the controls' means get this much time, plus this share of it.
constexpr double least_means_seconds = 0.04;
constexpr double means_time_share = 0.3;
constexpr double seconds_per_stretch = 1e-5;

// Transforms are asked for this share of the relative tolerance. If the number of paths is given,
// or limited by the time, one over that number takes the place of the tolerance.
constexpr double mean_accuracy_share = 0.01;
constexpr double coarsest_mean_accuracy = 1e-6;
// The best that a transform in closed form can do, and one that solves an equation numerically.
constexpr double finest_mean_accuracy = 1e-13;
constexpr double finest_solved_accuracy = 1e-9;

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

/// The number of bands of frequencies for the cosine and sine controls. A law needs more than one
/// if its transform has not died away by the end of the first.
std::size_t wave_bands(const Law& law, const Process& process, double horizon) {
  const double deviation = std::sqrt(process.typical_variance(horizon));
  if (deviation < least_deviation) return 1;
  const LogTransform transform = law.transform(log_spot(horizon, horizon));
  const double finest = wave_frequency(waves_per_band - 1) / deviation;
  const bool outlasts = (transform({0, finest}) - transform(0)).real() > std::log(faded_modulus);
  return outlasts ? most_wave_bands : 1;
}

/// Whether max_seconds leaves time for the controls' means under a kernel, where each value of the
/// transform solves an equation from date to date.
bool has_time_for_means(const Valuation& valuation, const Goal& goal) {
  double stretches = 0;
  for (std::size_t c = 0; c < valuation.contracts(); ++c)
    stretches += valuation.profile(c).stretches;
  return stretches * static_cast<double>(valuation.laws()) * seconds_per_stretch <
         least_means_seconds + means_time_share * goal.max_seconds;
}

/// Whether a put is worth having as each output's own control. Its mean takes an inversion under
/// each law, which costs as much as thousands of paths.
bool repays_own_puts(const Valuation& valuation, const Goal& goal) {
  constexpr double paths_per_law = 6000;
  constexpr double few_laws = 32;  // This is enough for all Greeks of a plain model.
  constexpr double seconds_per_law = 2e-3;
  const double most =
      std::min(goal.paths.value_or(HUGE_VAL) / paths_per_law, goal.max_seconds / seconds_per_law);
  return static_cast<double>(valuation.laws()) <= std::max(most, few_laws);
}

/// Whether the model's steps have a transform once Bernoulli's composition and a sampled integral
/// are left aside. For those two, that transform is only used to screen the scheme's tails.
bool plain_steps_have_transform(Method method, const Process& process) {
  method.composition = Composition::strang;
  if (method.quadrature == Quadrature::drawn) method.quadrature = Quadrature::tanh;
  return scheme_has_transform(method, process);
}

Reduction choose_joint_reduction(const Simulation& simulation, const Goal& goal) {
  const Valuation& valuation = *simulation.valuation;
  Reduction reduction{.conditioning = true,
                      .controls = simulation.method.control_means == ControlMeans::model,
                      .power = 1,
                      .omits_own_puts = !repays_own_puts(valuation, goal)};
  const auto law = valuation.process().transform()->law(screening_accuracy);
  for (std::size_t i = 0; i < valuation.process().asset_count(); ++i)
    reduction.power = std::min(reduction.power, tail_power(law->of_asset(i), valuation.horizon()));
  return reduction;
}

}  // namespace

Reduction choose_reduction(const Simulation& simulation, const Goal& goal, bool grid_is_final) {
  const Valuation& valuation = *simulation.valuation;
  const Process& process = valuation.process();
  if (process.transform() == nullptr) return {.conditioning = true, .controls = true};
  if (process.joint()) return choose_joint_reduction(simulation, goal);
  const double horizon = valuation.horizon();
  const auto model = process.transform()->law(screening_accuracy);
  Reduction reduction{.conditioning = true,
                      .controls = true,
                      .parity = true,
                      .power = tail_power(*model, horizon),
                      .wave_bands = wave_bands(*model, process, horizon),
                      .omits_own_puts = !repays_own_puts(valuation, goal)};
  std::unique_ptr<const Law> scheme;
  if (plain_steps_have_transform(simulation.method, process)) {
    scheme = scheme_law(simulation, valuation.variants()[0], {TermKind::base}, screening_accuracy);
    reduction.power = std::min(reduction.power, tail_power(*scheme, horizon));
  }
  if (simulation.method.control_means == ControlMeans::model) {
    reduction.controls = !has_kernel(process) || has_time_for_means(valuation, goal);
    reduction.option_sums = valuation.is_price() && !has_kernel(process);
    return reduction;
  }
  if (!scheme || !scheme_has_transform(simulation.method, process)) return {.conditioning = true};
  // A call by parity needs the scheme's forward in every term.
  reduction.parity = std::isfinite(scheme->spot(horizon, horizon));
  if (!grid_is_final && simulation.method.nu > 1) reduction.parity = false;
  const auto cost = static_cast<double>(least_step_cost * simulation.grid.total_steps());
  for (const TermKind kind : terms_of_order(*simulation.method.nu)) {
    if (expectations_cost(simulation, kind) > affordable_expectations(goal, cost))
      reduction.parity = false;
  }
  return reduction;
}

double transform_accuracy(const Goal& goal, const Valuation& valuation) {
  double amplification = 0;
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    amplification =
        std::max(amplification, valuation.magnification(o) / valuation.outputs()[o].units.money);
  }
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    amplification = std::max(amplification, valuation.profile(c).summed_puts);
  }
  const bool solved = valuation.continuous() || has_kernel(valuation.process());
  const auto least_cost = static_cast<double>(least_step_cost * valuation.dates().size());
  const double relative = std::max(goal.paths ? 1 / *goal.paths : goal.least_relative_tol(),
                                   solved ? least_cost / work_per_second / goal.max_seconds : 0);
  return std::clamp(mean_accuracy_share * relative / amplification,
                    solved ? finest_solved_accuracy : finest_mean_accuracy, coarsest_mean_accuracy);
}

}  // namespace heston_rg::detail

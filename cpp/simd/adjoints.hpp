// What the kernels of a backward sweep read and write.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "simd/steps.hpp"

namespace heston_rg::detail {

/// What the constants of a step are made from: dY = (a - b Y) dt + sigma sqrt(Y) dW, and h.
namespace step_input {
enum Index : std::uint8_t { a, b, sigma, rho, length, count };
}  // namespace step_input

struct StepSlopes {
  std::array<StepConstants, step_input::count> of_constants{};
  // The rest is for the exact transitions.
  BesselRatio ratio{};
  double degrees_step{};  ///< Between the two gamma laws whose quantiles are subtracted.
  /// The share damping / (lambda + damping) of a change in lambda is a likelihood ratio.
  double damping{};
};

/// A step as it was taken.
struct TapedStep {
  Transition transition{};
  IntegralLaw integral_law{};
  bool ages{};  ///< Its length is an input.
  const StepConstants* constants{};
  const StepSlopes* slopes{};
  const double* y{};
  const double* end{};
  const double* normal{};  ///< Of Ninomiya-Victoir's step, or of a drawn integral.
  const double* gamma_change{};
  const double* coin{};
  const double* integral_uniform{};
};

struct StepAdjoints {
  double* y{};  ///< Of the end, and then of the start.
  const double* mean{};
  const double* variance{};
  const double* integral{};
  const double* likelihood{};  ///< Of the log of the path's density: the payoff less a constant.
  double* given_end{};         ///< This and the inputs are added to.
  std::array<double*, step_input::count> inputs{};
};

/// The rows of partial derivatives that an operation leaves.
namespace slope_of {
enum Survivor : std::uint8_t {
  survival_by_survival,
  survival_by_centre,
  survival_by_variance,
  offset_by_centre,
  offset_by_variance,
  offset_by_noise,
  survivor_count
};
/// Of a chance of staying, or of an extreme. The last is for a jump that sets a new extreme.
enum Bridge : std::uint8_t {
  by_itself,
  by_from,
  by_to,
  by_variance,
  by_tilt,
  by_landing,
  bridge_count
};
/// Of what a step pays for a touch. These rows follow those of its bridge.
enum Touch : std::uint8_t {
  paid_by_chance = bridge_count,
  paid_by_from,
  paid_by_to,
  paid_by_variance,
  paid_by_last_log_discount,
  paid_by_log_discount,
  touch_count
};
enum Black : std::uint8_t { by_mean, by_deviation, by_known, black_count };
}  // namespace slope_of

}  // namespace heston_rg::detail

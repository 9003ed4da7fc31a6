// What the kernels of a backward sweep, which gives adjoint Greeks, read and write.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "simd/steps.hpp"

namespace heston_rg::detail {

/// The numbers that a step's constants are made from: the parameters of dY = (a - b Y) dt + sigma
/// sqrt(Y) dW, the correlation with the spot, and the step's length.
namespace step_input {
enum Index : std::uint8_t { a, b, sigma, rho, length, count };
}  // namespace step_input

/// Flags for the inputs that a constant of a step depends on, beside the step's length.
enum StepDependence : std::uint8_t { on_a = 1, on_b = 2, on_sigma = 4, on_rho = 8 };

struct StepSlopes {
  /// The derivatives of the step's constants by each step_input.
  std::array<StepConstants, step_input::count> of_constants{};
  // The rest is needed only by the exact steps.
  BesselRatio ratio{};
  /// The gap in degrees of freedom between the two gamma laws of TapedStep::gamma_change.
  double degrees_step{};
  /// The share damping / (lambda + damping) of a change in lambda is differentiated by a likelihood
  /// ratio, and the rest pathwise.
  double damping{};
};

/// What the backward sweep needs to know of a step that was taken.
struct TapedStep {
  Transition transition{};
  IntegralLaw integral_law{};
  /// Whether its length changes as time passes, so that theta needs the derivative by it.
  bool ages{};
  const StepConstants* constants{};
  const StepSlopes* slopes{};
  const double* y{};
  const double* end{};
  const double* normal{};  ///< That of Ninomiya-Victoir's step, or of a sampled integral.
  /// How much the gamma draw changes with a slightly different shape.
  const double* gamma_change{};
  const double* coin{};
  const double* integral_uniform{};
};

/// The derivatives of the payoff by the rows of a step.
struct StepAdjoints {
  double* y{};  ///< It holds the adjoint of the step's end, and receives that of its start.
  const double* mean{};
  const double* variance{};
  const double* integral{};
  /// The adjoint of the log of the path's density, which is the payoff less a constant.
  const double* likelihood{};
  double* given_end{};  ///< The kernel adds to this row and to those of the inputs.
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
/// These follow if both levels of a corridor move.
enum MovingSurvivor : std::uint8_t {
  survival_by_lower = survivor_count,
  offset_by_lower,
  moving_survivor_count
};
/// The derivatives of a bridge's chance of staying inside, or of its extreme. The last is for a
/// jump that sets a new extreme.
enum Bridge : std::uint8_t {
  by_itself,
  by_from,
  by_to,
  by_variance,
  by_tilt,
  by_landing,
  bridge_count
};
/// The derivatives of what a step pays for a touch. These rows follow those of its bridge.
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

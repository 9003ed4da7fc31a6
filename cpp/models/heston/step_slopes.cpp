#include "models/heston/step_slopes.hpp"

#include <algorithm>

#include "random/quantiles.hpp"

namespace heston_rg::detail {
namespace {

// Chooses StepSlopes::damping. Without damping, the second moment of a pathwise derivative grows
// from step to step when there are fewer than 0.6 degrees of freedom; a damping of 0.3 stops that.
// The variance was least near the values below, on options, cliquets and autocallables.
double damping_for(double degrees, bool knocks) {
  constexpr double most_damping = 2;
  constexpr double damping_times_degrees = 0.12;
  return knocks ? most_damping : std::min(damping_times_degrees / degrees, most_damping);
}

StepDerivative differentiate(const FactorStep& step, const Piece& piece, double h,
                             Quadrature quadrature, bool knocks) {
  StepDerivative derivative;
  derivative.slopes.of_constants =
      slopes_of_constants(piece, h, [&](const Piece& moved, double length) {
        return constants_of(moved, length, step.transition, quadrature);
      });
  if (!step.gamma) return derivative;
  const double degrees = 4 * step.constants.quarter_degrees;
  derivative.nearby_gamma = gamma_quantile(nearby_shape(step.gamma->shape));
  derivative.slopes.degrees_step = 2 * (derivative.nearby_gamma->shape - step.gamma->shape);
  derivative.slopes.ratio = bessel_ratio(degrees);
  derivative.slopes.damping = damping_for(degrees, knocks);
  return derivative;
}

}  // namespace

StepDerivatives step_derivatives(const SquareRootModel& model, const Discretisation& steps,
                                 Quadrature quadrature, bool knocks) {
  const auto make = [&](const Piece& piece, std::size_t interval, std::size_t level,
                        std::size_t process) {
    return differentiate(steps.step(interval, level, process), piece, steps.length(interval, level),
                         quadrature, knocks);
  };
  return {model, steps, make};
}

}  // namespace heston_rg::detail

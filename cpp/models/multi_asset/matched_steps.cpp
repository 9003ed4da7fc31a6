#include "models/multi_asset/matched_steps.hpp"

#include <algorithm>
#include <cmath>

#include "support/immortal.hpp"
#include "support/legendre.hpp"

namespace heston_rg::detail {
namespace {

constexpr double least_sigma = 1e-12;  // Stands in for 0, where the shift would be infinite.
// The bound on the squared amplitude of the average's residual, up to which the average stays
// positive.
constexpr double max_squared_amplitude = 0.5;
// Without an inflow a variance stays at 0. An infinite tilt would give its spot some noise there.
constexpr double least_tilt_run = 1e-4;

// With lambda and d as in the exact step, the rotation and the tilt of simd/matched_step.hpp are
//
//   tan(rotation / 2) = sqrt(ramp + excess / (d + offset)) / (1 + lambda / (ramp_reach d + reach))
//   tilt^2            = (1 + excess / (lambda^2 + offset + ramp d^2)) / (8 lambda + reach d)
//
// They give each of the log spot's two parts the covariance with its Brownian increment that it has
// in the model, E[integral of sqrt(V)]. The 8 is what order 2 requires, and the ramps follow from
// the limit sigma = 0. The other numbers are a least-squares fit over d from 0.04 to 6 and lambda
// up to 30, which also makes the errors cancel over the time that a variance spends near 0.
namespace rotation_fit {
constexpr double ramp = 0.03, excess = 0.0211, offset = 0.0707, ramp_reach = 0.41, reach = 0.327;
}
namespace tilt_fit {
constexpr double excess = 91, offset = 23, ramp = 253, reach = 14.2;
}

/// With f = exp(-b (h - t)) and g = psi(b, h - t), the end and the integral of the variance differ
/// from their means by sigma times the integrals of f sqrt(V) dZ and of g sqrt(V) dZ. The three
/// moments here are the integrals of E[V], f g E[V] and g^2 E[V].
struct Moments {
  Affine mean, covariance, variance;
};

Moments integral_moments(double a, double b, double h) {
  // The closed form loses digits like 1 / (b h)^3, so a smaller b h takes Gauss's rule.
  constexpr double closed_form_from = 0.5;
  constexpr std::size_t nodes = 6;
  const double span = psi(b, h);
  if (std::abs(b * h) > closed_form_from) {
    const double decay = std::exp(-b * h);
    const double covariance = decay * (h - span) / b;
    const double variance = (span * (1 + decay) - 2 * decay * h) / (b * b);
    const double squares = (h - 2 * span + psi(2 * b, h)) / (b * b);
    return {{span, a * (h - span) / b},
            {covariance, a * (span * span / 2 - covariance) / b},
            {variance, a * (squares - variance) / b}};
  }
  static const QuadratureRule& rule = *immortal(gauss_rule(nodes));
  Moments moments{};
  for (std::size_t k = 0; k < nodes; ++k) {
    const double t = h * (1 + rule.nodes[k]) / 2;
    const double past = psi(b, t);
    const double g = psi(b, h - t);
    const auto add = [&](Affine& sum, double factor) {
      sum.slope += rule.weights[k] * h / 2 * factor * (1 - b * past);
      sum.intercept += rule.weights[k] * h / 2 * factor * a * past;
    };
    add(moments.mean, 1);
    add(moments.covariance, (1 - b * g) * g);
    add(moments.variance, g * g);
  }
  return moments;
}

Affine over(const Affine& line, double divisor) {
  return {line.slope / divisor, line.intercept / divisor};
}

}  // namespace

MatchedConstants matched_constants(const Piece& piece, double h) {
  const auto [end, a, b, sigma, rho] = piece;
  const double span = psi(b, h);
  const double decay = std::exp(-b * h);
  const double inflow = a * span;
  // In these terms lambda = decay y / scale, and d = inflow / scale.
  const double scale = sigma * sigma * span / 4;
  const double divisor = std::max(sigma, least_sigma);
  const Moments moments = integral_moments(a, b, h);
  const double max_rotation = std::sqrt(
      rotation_fit::ramp +
      (scale > 0 ? rotation_fit::excess * scale / (inflow + rotation_fit::offset * scale) : 0));
  const double rotation_offset = rotation_fit::ramp_reach * inflow + rotation_fit::reach * scale;
  // A variance that is expected to fall is rotated the other way.
  const double fall = rotation_fit::ramp_reach * b * span;
  return {.end_mean = {decay, inflow},
          .average_mean = over(moments.mean, h),
          .end_variance = {decay * span, inflow * span / 2},
          .covariance = over(moments.covariance, h),
          .average_variance = over(moments.variance, h * h),
          .rotation_rise = {-max_rotation * fall, max_rotation * rotation_offset},
          .rotation_run = {decay + fall, rotation_offset},
          .tilt_run = {8 * decay, std::max(tilt_fit::reach * inflow, least_tilt_run * scale)},
          .tilt_scale = scale,
          .tilt_offset = tilt_fit::offset * scale * scale + tilt_fit::ramp * inflow * inflow,
          .tilt_excess = tilt_fit::excess * scale * scale,
          .sigma = sigma,
          .two_over_sigma = 2 / divisor,
          .max_relative_variance = max_squared_amplitude / (divisor * divisor),
          .rho = rho,
          .own = std::sqrt(std::max((1 - rho) * (1 + rho), 0.0)),
          .length = h,
          .end_leverage = rho / divisor,
          .average_leverage = rho * b * h / divisor};
}

StepTable<MatchedConstants> matched_table(const SquareRootModel& model,
                                          const Discretisation& steps) {
  const auto make = [&](const Piece& piece, std::size_t interval, std::size_t level, std::size_t) {
    return matched_constants(piece, steps.length(interval, level));
  };
  return {model, steps, make};
}

StepTable<MatchedSlopes> matched_slopes(const SquareRootModel& model, const Discretisation& steps) {
  const auto make = [&](const Piece& piece, std::size_t interval, std::size_t level, std::size_t) {
    return slopes_of_constants(piece, steps.length(interval, level), matched_constants);
  };
  return {model, steps, make};
}

}  // namespace heston_rg::detail

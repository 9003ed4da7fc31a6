// The adjoint of the matched step. A name that starts with d_ is the derivative of the payoff by
// that value of MatchedMove.
#pragma once

#include "simd/matched_kernels.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// Sums up the adjoints of a step's start and inputs from those of its constants.
template <bool ByInputs>
struct MatchedInputs {
  const TapedMatchedStep* step;
  Lanes y;
  Lanes d_y = 0.0, a = 0.0, b = 0.0, sigma = 0.0, rho = 0.0, length = 0.0;

  template <class Slope>
  HESTON_RG_ALWAYS_INLINE void add_by(int depends, const Lanes& d, Slope slope) {
    if constexpr (!ByInputs) return;
    const MatchedSlopes& slopes = *step->slopes;
    if ((depends & on_a) != 0) a = fma(d, slope(slopes[step_input::a]), a);
    if ((depends & on_b) != 0) b = fma(d, slope(slopes[step_input::b]), b);
    if ((depends & on_sigma) != 0) sigma = fma(d, slope(slopes[step_input::sigma]), sigma);
    if ((depends & on_rho) != 0) rho = fma(d, slope(slopes[step_input::rho]), rho);
    if (step->ages) length = fma(d, slope(slopes[step_input::length]), length);
  }
  HESTON_RG_ALWAYS_INLINE void add(double MatchedConstants::* constant, int depends,
                                   const Lanes& d) {
    add_by(depends, d, [&](const MatchedConstants& slopes) { return slopes.*constant; });
  }
  HESTON_RG_ALWAYS_INLINE void add(Affine MatchedConstants::* line, int depends, const Lanes& d) {
    d_y = fma(d, (step->constants->*line).slope, d_y);
    add_by(depends, d, [&](const MatchedConstants& slopes) { return at(slopes.*line, y); });
  }
};

constexpr int on_drift = on_a | on_b;
constexpr int on_variance = on_drift | on_sigma;

template <class Inputs>
HESTON_RG_INLINE void tilt_back(const MatchedConstants& c, const MatchedMove& m,
                                const Lanes& d_tilt, Inputs& inputs) {
  using C = MatchedConstants;
  if (c.tilt_scale == 0) return;
  const Lanes d_log = 0.5 * d_tilt * m.tilt;  // The adjoint of the log of the squared tilt.
  const Lanes d_above = d_log * reciprocal(m.tilt_base + c.tilt_excess);
  const Lanes d_below = 0.0 - d_log * m.per_run;
  const Lanes d_tilt_base = fma(d_below, at(c.tilt_run, inputs.y), d_above);
  const Lanes d_decayed = d_tilt_base * inputs.y * (2 * c.end_mean.slope);
  inputs.add(&C::tilt_scale, on_b | on_sigma, d_log * (1 / c.tilt_scale));
  inputs.add(&C::tilt_excess, on_b | on_sigma, d_above);
  inputs.add(&C::tilt_offset, on_variance, d_tilt_base);
  inputs.add(&C::tilt_run, on_drift, d_below * m.tilt_base);
  inputs.d_y = fma(d_decayed, c.end_mean.slope, inputs.d_y);
  inputs.add_by(on_b, d_decayed * inputs.y, [](const C& slopes) { return slopes.end_mean.slope; });
}

/// Returns the adjoint of the part of the average's variance that the end explains.
template <class Inputs>
HESTON_RG_INLINE Lanes amplitude_back(const MatchedConstants& c, const MatchedMove& m,
                                      const Lanes& d_amplitude, Lanes& d_expected, Inputs& inputs) {
  using C = MatchedConstants;
  const Lanes d_log =
      select(m.relative_variance < c.max_relative_variance, d_amplitude * m.amplitude, 0.0);
  const Lanes d_square = -0.5 * d_log * m.per_square;
  const Lanes d_residual_variance = d_square * reciprocal(m.relative_variance) * -amplitude_factor;
  d_expected = fma(d_square, 2.0 * m.expected, d_expected);
  if (c.sigma > 0)
    inputs.sigma =
        inputs.sigma + fma(d_square * m.slope, m.covariance * (2 * c.sigma), d_log * (1 / c.sigma));
  inputs.add(&C::average_variance, on_drift, d_residual_variance);
  return fma(d_square, c.sigma * c.sigma, 0.0 - d_residual_variance);
}

/// The derivative of x polynomial(terms, x).
template <Size Count>
HESTON_RG_INLINE Lanes slope_of_product(const std::array<double, Count>& terms, const Lanes& x) {
  Lanes slope = terms[0] * Count;
  HESTON_RG_UNROLL(12)
  for (Size k = 1; k < Count; ++k) slope = fma(slope, x, terms[k] * static_cast<double>(Count - k));
  return slope;
}

HESTON_RG_INLINE Lanes shift_slope(const EndLaw& law) {
  const Lanes by_argument = slope_of_product(coefficients::truncated_shift, law.argument);
  return select(law.argument < max_shift_argument,
                fnma(by_argument, law.argument * law.argument, 1.0), 1.0);
}

/// E[max(G + shift, 0)], which is half the slope of the second moment in the shift.
HESTON_RG_INLINE Lanes first_moment(const EndLaw& law) {
  const Lanes beyond = 8.0 * law.tail * reciprocal(law.tail_root) *
                       slope_of_product(coefficients::square_tail_root, law.distance);
  return max(law.shift, 0.0) + beyond;
}

template <bool ByInputs>
static void reverse_matched_step(const TapedMatchedStep& taped, const MatchedAdjoints& shared,
                                 Size n) {
  using C = MatchedConstants;
  const TapedMatchedStep step = taped;
  const MatchedAdjoints d = shared;
  const C& c = *step.constants;
  for (Size i = 0; i < n; i += lane_count) {
    MatchedInputs<ByInputs> inputs{&step, load(step.y + i)};
    const EndLaw law = end_law(c, inputs.y);
    const MatchedMove m = matched_move(c, inputs.y, law, step, i);
    const Lanes d_end = load(d.y + i);
    const Lanes d_shock = load(d.log_spot + i);
    const Lanes d_loading = load(d.loading + i);

    const Lanes d_own_deviation = fma(d_shock, fma(m.trend_weight, m.own_second, m.own_first),
                                      d_loading * step.loading_weight);
    const Lanes d_own_first = d_shock * m.deviation * c.own;
    const Lanes d_square = d_own_deviation * (0.5 * c.own) * reciprocal(m.deviation) * m.per_length;
    const Lanes d_integral = fma(d_shock, -0.5, load(d.integral + i) + d_square);
    const Lanes d_average = d_integral * c.length;
    const Lanes d_trend_weight = fma(d_square * m.average * m.per_length,
                                     m.trend_weight * (-2 * c.length), d_own_first * m.own_second);
    inputs.add(&C::length, 0, d_integral * m.average);
    tilt_back(c, m, d_trend_weight * m.g, inputs);

    const Lanes d_regression = d_shock * c.average_leverage;
    const Lanes d_centre_residual = fma(d_regression, true_residual_share, d_average);
    const Lanes d_residual = d_centre_residual * m.centre;
    const Lanes squared = m.amplitude * m.amplitude;
    const Lanes d_h = d_residual * m.amplitude *
                      fma(2.0 * m.amplitude, m.h, fma(squared, 2 * amplitude_damping, -2.0));
    const Lanes d_amplitude = d_residual * fma(2.0 * m.amplitude, fma(m.h, m.h, -1.0),
                                               fma(squared, 6 * amplitude_damping, -2.0) * m.h);
    Lanes d_expected = fma(d_centre_residual, m.residual, d_average);
    const Lanes d_moved = d_expected + d_regression;  // The adjoint of slope times surprise.
    const Lanes d_explained = amplitude_back(c, m, d_amplitude, d_expected, inputs);
    const Lanes d_slope = fma(d_moved, m.surprise, d_explained * m.covariance);
    inputs.add(&C::end_leverage, on_sigma | on_rho, d_shock * m.surprise);
    inputs.add(&C::average_leverage, on_b | on_sigma | on_rho,
               d_shock * fma(m.centre * m.residual, true_residual_share, m.slope * m.surprise));
    inputs.add(&C::average_mean, on_drift, d_expected);
    inputs.add(&C::covariance, on_drift, fma(d_slope, law.per_variance, d_explained * m.slope));

    const Lanes d_surprise = fma(d_moved, m.slope, fma(d_shock, c.end_leverage, d_end));
    const Lanes d_root = 2.0 * d_surprise * law.mean * m.root * law.per_second_moment;
    const Lanes d_free =
        d_root * fnma(m.root * first_moment(law), law.per_second_moment, 1.0) * shift_slope(law);
    inputs.add(&C::two_over_sigma, on_sigma, d_free * law.mean * law.per_deviation);
    inputs.add(&C::end_mean, on_drift,
               fma(d_free * law.per_deviation, c.two_over_sigma, fma(d_surprise, m.growth, d_end)));
    inputs.add(&C::end_variance, on_drift,
               fma(-0.5 * d_free, law.free_shift, 0.0 - d_slope * m.slope) * law.per_variance);

    const Lanes d_g = fma(d_trend_weight, m.tilt, d_root);
    const Lanes d_half_angle =
        2.0 * fma(d_trend_weight, m.cosine, fnma(d_h, m.g, d_g * m.h)) * m.per_norm;
    inputs.add(&C::rotation_rise, on_variance, d_half_angle * m.run);
    inputs.add(&C::rotation_run, on_variance, 0.0 - d_half_angle * m.rise);

    store(d.y + i, inputs.d_y);
    add_to(d.loading_weight + i, d_loading * m.deviation * c.own);
    if constexpr (!ByInputs) continue;

    Lanes d_rho = 0.0;
    Lanes d_own = d_own_deviation * m.deviation;
    const auto mode_back = [&](Size mode, const Lanes& d_driver, const Lanes& d_rest) {
      const Lanes w = load(step.w[mode] + i);
      const Lanes b = load(step.b[mode] + i);
      d_rho = fma(d_driver, w, fnma(d_rest, b, d_rho));
      d_own = fma(d_driver, b, fma(d_rest, w, d_own));
      if (d.w[mode] != nullptr) add_to(d.w[mode] + i, fma(d_driver, c.rho, d_rest * c.own));
      if (d.b[mode] != nullptr) add_to(d.b[mode] + i, fma(d_driver, c.own, d_rest * -c.rho));
    };
    mode_back(0, fnma(d_h, m.sine, d_g * m.cosine), d_own_first);
    mode_back(1, fma(d_h, m.cosine, d_g * m.sine), d_own_first * m.trend_weight);
    inputs.add(&C::rho, on_rho, d_rho);
    inputs.add(&C::own, on_rho, d_own);

    add_to(d.inputs[step_input::a] + i, inputs.a);
    add_to(d.inputs[step_input::b] + i, inputs.b);
    add_to(d.inputs[step_input::sigma] + i, inputs.sigma);
    add_to(d.inputs[step_input::rho] + i, inputs.rho);
    if (step.ages) add_to(d.inputs[step_input::length] + i, inputs.length);
  }
}

static void matched_step_back(const TapedMatchedStep& step, const MatchedAdjoints& rows, Size n) {
  (rows.inputs[0] != nullptr ? reverse_matched_step<true> : reverse_matched_step<false>)(step, rows,
                                                                                         n);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

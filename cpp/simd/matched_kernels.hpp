// The matched step. The variance ends at a truncated square of one
// normal, with the exact mean and variance. Unlike the exact step, that can be driven by correlated
// normals.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

// The step draws no Levy areas. Two things stand in for them: the residual of the variance's
// average given its end, and the tilt of the spot's own normals. For order 2 that residual must
// have 3/2 of its true variance, and it is about twice its amplitude times a normal, whence the
// first factor. The log spot's drift takes only the true share of the residual.
constexpr double amplitude_factor = 1.5 / 4;
constexpr double true_residual_share = 0.816496580927726;  // sqrt(2 / 3)
constexpr double amplitude_damping = 0.6;                  // This term keeps the average positive.
constexpr double max_shift_argument =
    0.9;  // The polynomial for the shift is fitted up to this argument.
constexpr double farthest_tail =
    5.5;  // Beyond it, a normal's squared excess has a mean below 1e-9.
constexpr double never_truncated = 9;  // No normal is so low as to be truncated at a larger shift.

HESTON_RG_INLINE Lanes at(const Affine& line, const Lanes& y) {
  return fma(y, line.slope, line.intercept);
}

/// The law of the end: Y = mean max(G + shift, 0)^2 / E[max(G + shift, 0)^2].
struct EndLaw {
  Lanes mean, per_variance, per_deviation;
  // The shift has the limit free_shift when the square varies little. A polynomial in `argument`
  // corrects that.
  Lanes free_shift, argument, shift;
  // With x = min(|shift|, farthest_tail), E[max(G - x, 0)^2] = tail = 1 / (2 tail_root^16).
  Lanes distance, tail_root, tail;
  Lanes per_second_moment;
};

HESTON_RG_INLINE EndLaw end_law(const MatchedConstants& c, const Lanes& y) {
  EndLaw law;
  law.mean = at(c.end_mean, y);
  const Lanes variance = at(c.end_variance, y) + least_variance;
  law.per_variance = reciprocal(variance);
  law.per_deviation = positive_sqrt(variance) * law.per_variance;
  law.free_shift = law.mean * law.per_deviation * c.two_over_sigma;
  law.argument = min(reciprocal(law.free_shift + 1.0), max_shift_argument);
  law.shift =
      fma(polynomial(coefficients::truncated_shift, law.argument), law.argument, law.free_shift);
  law.distance = min(abs(law.shift), farthest_tail);
  law.tail_root = fma(polynomial(coefficients::square_tail_root, law.distance), law.distance, 1.0);
  Lanes power = law.tail_root;
  HESTON_RG_UNROLL(4)
  for (int i = 0; i < 4; ++i) power = power * power;
  law.tail = 0.5 * reciprocal(power);
  // Only the adjoint reads `tail`, so this form saves the step a division.
  law.per_second_moment =
      power *
      reciprocal(select(law.shift < 0.0, 0.5, fma(fma(law.shift, law.shift, 1.0), power, -0.5)));
  return law;
}

/// The intermediate values of one step, which its adjoint needs too.
struct MatchedMove {
  Lanes rise, run, per_norm, cosine, sine;  // The rotation of the variance's two normals.
  Lanes g, h;                               // Those normals after the rotation.
  Lanes root, growth, end, surprise;        // growth = Y / E[Y] - 1
  // The mean of the average, its regression on Y, and its mean given Y.
  Lanes expected, covariance, slope, centre;
  // The average is centre (1 + residual).
  Lanes per_square, relative_variance, amplitude, residual, average;
  // The spot's own noise is the deviation times a unit blend of its two normals, in which the trend
  // has the relative weight trend_weight.
  Lanes tilt_base, per_run, tilt, trend_weight, per_length, deviation;
  Lanes own_first, own_second, shock;
};

template <class Normals>
HESTON_RG_INLINE MatchedMove matched_move(const MatchedConstants& c, const Lanes& y,
                                          const EndLaw& law, const Normals& normals, Size i) {
  const auto driver = [&](Size mode) {
    return fma(load(normals.w[mode] + i), c.rho, load(normals.b[mode] + i) * c.own);
  };
  const auto own = [&](Size mode) {
    return fma(load(normals.w[mode] + i), c.own, load(normals.b[mode] + i) * -c.rho);
  };

  MatchedMove m;
  m.rise = at(c.rotation_rise, y);
  m.run = at(c.rotation_run, y);
  m.per_norm = reciprocal(fma(m.rise, m.rise, fma(m.run, m.run, least_variance)));
  m.sine = 2.0 * m.rise * m.run * m.per_norm;
  m.cosine = fnma(2.0 * m.rise, m.rise * m.per_norm, 1.0);
  m.g = fma(m.cosine, driver(0), m.sine * driver(1));
  m.h = fnma(m.sine, driver(0), m.cosine * driver(1));

  m.root = max(m.g + law.shift, 0.0);
  const Lanes ratio = m.root * m.root * law.per_second_moment;
  // A small sigma would magnify the rounding of ratio - 1.
  m.growth = select(Lanes(never_truncated) < law.shift,
                    fma(m.root + law.shift, m.g, -1.0) * law.per_second_moment, ratio - 1.0);
  m.end = law.mean * ratio;
  m.surprise = law.mean * m.growth;

  m.expected = at(c.average_mean, y);
  m.covariance = at(c.covariance, y);
  m.slope = m.covariance * law.per_variance;
  m.centre = max(fma(m.slope, m.surprise, m.expected), 0.0);
  const Lanes explained = m.slope * m.covariance;
  m.per_square =
      reciprocal(fma(m.expected, m.expected, fma(explained, c.sigma * c.sigma, least_variance)));
  m.relative_variance =
      min(max((at(c.average_variance, y) - explained) * m.per_square * amplitude_factor,
              least_variance),
          c.max_relative_variance);
  m.amplitude = c.sigma * positive_sqrt(m.relative_variance);
  m.residual = m.amplitude * fma(m.amplitude, fma(m.h, m.h, -1.0),
                                 fma(m.amplitude * m.amplitude, 2 * amplitude_damping, -2.0) * m.h);
  m.average = fma(m.centre, m.residual, m.centre);

  const Lanes decayed = y * c.end_mean.slope;
  m.tilt_base = fma(decayed, decayed, c.tilt_offset);
  m.per_run = reciprocal(fma(m.tilt_base, at(c.tilt_run, y), least_variance));
  m.tilt = sqrt((m.tilt_base + c.tilt_excess) * m.per_run * c.tilt_scale);
  m.trend_weight = fma(m.tilt, m.g, m.sine);
  m.per_length = reciprocal(fma(m.trend_weight, m.trend_weight, 1.0));
  m.deviation = positive_sqrt(fma(m.average * c.length, m.per_length, least_variance));
  m.own_first = own(0);
  m.own_second = own(1);
  const Lanes through_variance = fma(
      m.surprise, c.end_leverage,
      fma(m.centre * m.residual, true_residual_share, m.slope * m.surprise) * c.average_leverage);
  m.shock =
      fma(m.deviation * c.own, fma(m.trend_weight, m.own_second, m.own_first), through_variance);
  return m;
}

static void matched_step(const MatchedConstants& constants, const MatchedRows& shared, Size n) {
  const MatchedConstants c = constants;
  const MatchedRows rows = shared;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes y = load(rows.y + i);
    const MatchedMove move = matched_move(c, y, end_law(c, y), rows, i);
    store(rows.y + i, move.end);
    store(rows.log_spot + i,
          fma(move.average, -0.5 * c.length, load(rows.log_spot + i) + move.shock));
    store(rows.integral + i, fma(move.average, c.length, load(rows.integral + i)));
    store(rows.loading + i,
          fma(move.deviation, c.own * rows.loading_weight, load(rows.loading + i)));
    if (rows.spot_shock == nullptr) continue;
    store(rows.spot_shock + i, load(rows.spot_shock + i) + move.shock);
    store(rows.variance_shock + i, load(rows.variance_shock + i) + move.surprise);
    if (rows.common_shock == nullptr) continue;
    store(rows.common_shock + i,
          fma(move.deviation * c.own, load(rows.common_normal + i), load(rows.common_shock + i)));
  }
}

static void split_factor(const FactorSplit& shared, Size n) {
  const FactorSplit rows = shared;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes own = load(rows.own_variance + i) + least_variance;
    const Lanes later = load(rows.later_variance + i) + least_variance;
    const Lanes per_total = reciprocal(own + later);
    const Lanes cosine = sqrt(own * per_total);
    const Lanes sine = sqrt(later * per_total);
    for (Size k = 0; k < normals_per_factor; ++k) {
      const Lanes total = load(rows.total[k] + i);
      const Lanes contrast = load(rows.contrast[k] + i);
      store(rows.own[k] + i, fnma(sine, contrast, cosine * total));
      store(rows.later[k] + i, fma(cosine, contrast, sine * total));
    }
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

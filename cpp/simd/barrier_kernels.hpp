// The chance of staying inside a corridor: on a date, and throughout a step.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// In deviations: a level this far away is out of any uniform's reach.
constexpr double out_of_reach = by_precision(8, 5.5);
/// A smaller chance of one date is below the last uniform. It counts as 0, as does a product of
/// chances that would soon turn subnormal.
constexpr double least_chance = by_precision(1e-15, 1e-7);
constexpr double least_survival = by_precision(1e-30, 1e-15);

// The date's normal is redrawn, at the same quantile, from its law inside the corridor. With one
// level, `side` mirrors the path so that the level is above it.
template <bool TwoLevels>
static void survive(double side, double lower, double upper, const PathRows path, In before,
                    Out after) {
  // Keeps the quantile's own error inside the corridor.
  constexpr double margin = by_precision(1e-8, 1e-5);
  const Size n = path.n;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes variance = load(path.variance + i);
    const Lanes noise = load(path.noise + i);
    const Lanes seen_noise = load(before + row_of::seen_noise * n + i);
    const Lanes deviation =
        positive_sqrt(variance - load(before + row_of::seen_variance * n + i) + least_variance);
    Lanes offset = load(before + row_of::offset * n + i);
    Lanes survival = load(before + row_of::survival * n + i);
    const Lanes centre = offset + load(path.mean + i) + seen_noise + path.carry;
    const Lanes per_deviation = side * reciprocal(deviation);
    const Lanes room = (upper - centre) * per_deviation;
    const Lanes floor = TwoLevels ? (lower - centre) * per_deviation : Lanes(-no_level);
    const Mask near = (TwoLevels ? min(room, 0.0 - floor) : room) < out_of_reach;
    if (any(near)) {
      const Lanes moved = noise - seen_noise;
      const Lanes below = TwoLevels ? normal_cdf(floor) : Lanes(0.0);
      const Lanes safe = normal_cdf(room) - below;
      const Lanes u = fma(normal_cdf(moved * per_deviation), safe, below);
      const Lanes quantile = normal_quantile(min(max(u, least_uniform), 1 - least_uniform));
      const Lanes inside = max(min(quantile, room - margin), floor + margin);
      const Mask possible = Lanes(least_chance) < safe;
      offset = offset + select(near, select(possible, inside * deviation * side - moved, 0.0), 0.0);
      survival = select(possible, survival * safe, 0.0);
      survival = select(survival < least_survival, 0.0, survival);
    }
    store(after + row_of::survival * n + i, survival);
    store(after + row_of::offset * n + i, offset);
    store(after + row_of::seen_variance * n + i, variance);
    store(after + row_of::seen_noise * n + i, noise);
  }
}

/// That a bridge between two distances from a level reaches it. Such a bridge is nearer to the
/// level, on average, by a quarter of the two distances, and the variance there differs by `tilt`
/// times that.
HESTON_RG_INLINE Lanes crossing(const Lanes& from, const Lanes& to, const Lanes& variance,
                                double tilt) {
  const Lanes tilted = max(fma(from + to, tilt, variance), fma(variance, 0.25, least_variance));
  return decay(-2.0 * max(from, 0.0) * max(to, 0.0) * reciprocal(tilted));
}

/// What the method of images adds to 1 - crossing(lower) - crossing(upper), for a bridge from x to
/// y in (0, width). Outside, and where the bridge is far too wide to fit, it gives -1.
HESTON_RG_INLINE Lanes further_images(const Lanes& x, const Lanes& y, double width,
                                      const Lanes& variance) {
  constexpr double hopeless = 8;      // In squared widths: the chance is about exp(-39).
  constexpr double negligible = -30;  // An exponent.
  const Mask impossible = select(variance < hopeless * width * width,
                                 min(min(x, width - x), min(y, width - y)), 0.0) <= 0.0;
  const Lanes factor = -2.0 / select(impossible, least_variance, max(variance, least_variance));
  const Lanes from = select(impossible, width / 2, x);
  const Lanes to = select(impossible, width / 2, y);
  Lanes sum = select(impossible, -1.0, 0.0);
  double shift = width;
  while (any(negligible < factor * shift * (shift - abs(to - from)))) {
    sum = sum + decay(factor * shift * (shift + to - from)) +
          decay(factor * shift * (shift - to + from)) -
          decay(factor * (shift + from) * (shift + to)) -
          decay(factor * (shift + width - from) * (shift + width - to));
    shift += width;
  }
  return sum;
}

static void bridge(double lower, double upper, bool pays, const PathRows path, Out rows) {
  const Size n = path.n;
  const double tilt = path.variance_slope * path.step / 4;
  const double middle = 1 - path.step / 2 / path.time;  // When a touch is paid, as a share of now.
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes now = load(path.log_spot + i) + path.carry;
    const Lanes from = load(rows + row_of::last_log_spot * n + i);
    const Lanes to = now - load(path.jump + i);  // The step's jumps come at its end.
    const Lanes integral = load(path.integral + i);
    const Lanes variance = integral - load(rows + row_of::last_integral * n + i);
    Lanes chance = 1.0;
    if (lower > -no_level) chance = chance - crossing(from - lower, to - lower, variance, -tilt);
    if (upper < no_level) chance = chance - crossing(upper - from, upper - to, variance, tilt);
    if (lower > -no_level && upper < no_level) {
      chance = chance + further_images(from - lower, to - lower, upper - lower, variance);
      chance = min(max(chance, 0.0), 1.0);
    }
    const Lanes before = load(rows + row_of::stay * n + i);
    const Lanes stay = select(min(now - lower, upper - now) <= 0.0, 0.0, before * chance);
    store(rows + row_of::stay * n + i, select(stay < least_survival, 0.0, stay));
    store(rows + row_of::last_log_spot * n + i, now);
    store(rows + row_of::last_integral * n + i, integral);
    if (!pays) continue;
    const Lanes random = path.rate_integral == nullptr ? Lanes(0.0) : load(path.rate_integral + i);
    Out paid = rows + row_of::paid * n + i;
    store(paid, fma(before - stay, bounded_exp((path.log_discount - random) * middle), load(paid)));
  }
}

/// Draws the highest value of side times the log spot within the step, by inverting crossing(). If
/// it lies at distances from the two ends whose sum is `reach`, then with E exponential
/// reach^2 = move^2 + 2 E (variance + tilt reach).
static void bridge_extreme(double side, const PathRows path, Out rows) {
  const Size n = path.n;
  const double tilt = side * path.variance_slope * path.step / 4;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes now = load(path.log_spot + i) + path.carry;
    const Lanes from = load(rows + row_of::last_log_spot * n + i);
    const Lanes to = now - load(path.jump + i);
    const Lanes integral = load(path.integral + i);
    const Lanes log_u = min(load(path.excursion + i), 0.0);
    const Lanes spread = max(integral - load(rows + row_of::last_integral * n + i), 0.0) * log_u;
    const Lanes square = (to - from) * (to - from);
    const Lanes lean = log_u * -tilt;
    const Lanes reach = max(lean + sqrt(fma(lean, lean, fma(spread, -2.0, square))),
                            sqrt(fma(spread, -0.5, square)));
    const Lanes highest = max(0.5 * fma(from + to, side, reach), now * side);
    store(rows + row_of::value * n + i, max(load(rows + row_of::value * n + i), highest));
    store(rows + row_of::last_log_spot * n + i, now);
    store(rows + row_of::last_integral * n + i, integral);
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

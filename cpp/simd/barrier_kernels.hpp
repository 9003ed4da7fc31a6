// The chance of staying inside a corridor: on a date, and throughout a step.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// No uniform gives a normal this many standard deviations from its mean.
constexpr double out_of_reach = by_precision(8, 5.5);
/// On one date, a chance of staying below least_chance is finer than the uniforms, and counts as 0.
/// So does a product of chances below least_survival, which would soon turn subnormal and slow.
constexpr double least_chance = by_precision(1e-15, 1e-7);
constexpr double least_survival = by_precision(1e-30, 1e-15);

/// The derivative of sqrt(variance - seen) by the variance, or 0 where that difference is only
/// rounding.
HESTON_RG_INLINE Lanes root_slope(const Lanes& variance, const Lanes& seen,
                                  const Lanes& inverse_root) {
  constexpr double rounding = 1e-13;
  return select(fma(variance, rounding, seen) < variance, 0.5 * inverse_root, 0.0);
}

/// One date of one-step survival, in standard deviations from the mean: the corridor from `floor`
/// to `room`, the chance of ending in it, the free normal with its uniform, and its redrawn value.
struct Redrawn {
  Lanes floor, room, chance, normal, uniform, inside;
};

// Phi(inside) = (1 - uniform) Phi(floor) + uniform Phi(room), and uniform = Phi(normal).
template <bool TwoLevels>
HESTON_RG_INLINE void store_survivor_slopes(const Redrawn& at, const Lanes& weight, double side,
                                            const Lanes& per_deviation, const Lanes& per_variance,
                                            bool moves_both, Out slopes, Size n) {
  constexpr double farthest = 50;  // Half a squared normal.
  const Lanes above = decay(-0.5 * at.room * at.room);
  const Lanes below = TwoLevels ? decay(-0.5 * at.floor * at.floor) : Lanes(0.0);
  const Lanes stretch = exp(min(0.5 * at.inside * at.inside, farthest));
  const Lanes by_room = at.uniform * above * stretch;
  const Lanes by_floor = (1.0 - at.uniform) * below * stretch;
  const Lanes by_normal = min(at.chance * decay(-0.5 * at.normal * at.normal) * stretch, 1.0);
  const Lanes by_deviation =
      fnma(by_floor, at.floor, fnma(by_room, at.room, fnma(by_normal, at.normal, at.inside)));
  const Lanes loss = weight * per_deviation * -normal_peak;
  store(slopes + slope_of::survival_by_centre * n, loss * (above - below));
  store(slopes + slope_of::survival_by_variance * n,
        loss * fnma(below, at.floor, above * at.room) * per_variance * side);
  store(slopes + slope_of::offset_by_centre * n, 0.0 - by_room - by_floor);
  store(slopes + slope_of::offset_by_variance * n, by_deviation * per_variance * side);
  store(slopes + slope_of::offset_by_noise * n, by_normal - 1.0);
  if (!moves_both) return;
  store(slopes + slope_of::survival_by_lower * n, loss * below);
  store(slopes + slope_of::offset_by_lower * n, by_floor);
}

// One-step survival (Glasserman and Staum, 2001). The date's normal is redrawn, at the same
// quantile, from its law inside the corridor, and the path's weight is multiplied by the chance of
// ending there. With one level, `side` mirrors the path so that the level is above it.
template <bool TwoLevels, bool WithSlopes>
static void survive(double side, double lower, double upper, const PathRows path,
                    SurvivorInputs inputs, Out after, Out slopes) {
  // This keeps the redrawn normal inside the corridor despite the error of normal_quantile.
  constexpr double margin = by_precision(1e-8, 1e-5);
  const Size n = path.n;
  const auto [before, first_move, second_move] = inputs;
  const bool moves_both = second_move != nullptr;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes variance = load(path.variance + i);
    const Lanes noise = load(path.noise + i);
    const Lanes seen_noise = load(before + row_of::seen_noise * n + i);
    const Lanes seen_variance = load(before + row_of::seen_variance * n + i);
    const Lanes deviation = positive_sqrt(variance - seen_variance + least_variance);
    Lanes offset = load(before + row_of::offset * n + i);
    Lanes survival = load(before + row_of::survival * n + i);
    const Lanes centre = offset + load(path.mean + i) + seen_noise + path.carry;
    const Lanes per_deviation = side * reciprocal(deviation);
    const Lanes lower_move = first_move != nullptr ? load(first_move + i) : Lanes(0.0);
    const Lanes move = moves_both ? load(second_move + i) : lower_move;
    const Lanes room = (upper - centre + move) * per_deviation;
    const Lanes floor =
        TwoLevels ? (lower - centre + lower_move) * per_deviation : Lanes(-no_level);
    const Lanes moved = noise - seen_noise;
    const Lanes per_variance = root_slope(variance, seen_variance, side * per_deviation);
    const Mask near = (TwoLevels ? min(room, 0.0 - floor) : room) < out_of_reach;
    if (any(near)) {
      const Lanes below = TwoLevels ? normal_cdf(floor) : Lanes(0.0);
      const Lanes safe = normal_cdf(room) - below;
      const Lanes uniform = normal_cdf(moved * per_deviation);
      const Lanes quantile =
          normal_quantile(min(max(fma(uniform, safe, below), least_uniform), 1 - least_uniform));
      const Lanes inside = max(min(quantile, room - margin), floor + margin);
      const Mask possible = Lanes(least_chance) < safe;
      if constexpr (WithSlopes) {
        const Lanes drawn = select(near, select(possible, inside, 0.0), moved * per_deviation);
        store(slopes + slope_of::survival_by_survival * n + i, select(possible, safe, 0.0));
        store_survivor_slopes<TwoLevels>({floor, room, safe, moved * per_deviation, uniform, drawn},
                                         select(possible, survival, 0.0), side, per_deviation,
                                         per_variance, moves_both, slopes + i, n);
      }
      offset = offset + select(near, select(possible, inside * deviation * side - moved, 0.0), 0.0);
      survival = select(possible, survival * safe, 0.0);
      survival = select(survival < least_survival, 0.0, survival);
    } else if constexpr (WithSlopes) {
      store(slopes + slope_of::survival_by_survival * n + i, 1.0);
      store(slopes + slope_of::survival_by_centre * n + i, 0.0);
      store(slopes + slope_of::survival_by_variance * n + i, 0.0);
      store(slopes + slope_of::offset_by_centre * n + i, 0.0);
      store(slopes + slope_of::offset_by_variance * n + i, 0.0);
      store(slopes + slope_of::offset_by_noise * n + i, 0.0);
      if (moves_both) store(slopes + slope_of::survival_by_lower * n + i, 0.0);
      if (moves_both) store(slopes + slope_of::offset_by_lower * n + i, 0.0);
    }
    store(after + row_of::survival * n + i, survival);
    store(after + row_of::offset * n + i, offset);
    store(after + row_of::hedged_offset * n + i, offset - move);
    store(after + row_of::seen_variance * n + i, variance);
    store(after + row_of::seen_noise * n + i, noise);
  }
}

/// The log spot within a step, as a Brownian bridge. A bridge that reaches a level is on average
/// nearer to it, by a quarter of the sum of its ends' distances from it, and the variance moves
/// with the spot. So for a level above, the bridge's variance gains `tilt` times that sum.
template <class Number>
struct Bridge {
  Number from, to, variance, tilt;
};

/// The bridge over the step just taken. The step's jumps come at its end, after `to`.
HESTON_RG_INLINE Bridge<Lanes> bridge_to(const Lanes& now, const PathRows& path, In rows, Size i) {
  return {load(rows + row_of::last_log_spot * path.n + i), now - load(path.jump + i),
          load(path.integral + i) - load(rows + row_of::last_integral * path.n + i),
          path.variance_slope * path.step / 4};
}

/// The chance that a bridge reaches a level, given the distances of its two ends from that level.
template <class Number>
HESTON_RG_INLINE Number crossing(const Number& from, const Number& to, const Number& variance,
                                 const Number& tilt, double least) {
  const Number tilted =
      max(fma(from + to, tilt, variance), fma(variance, 0.25, least + least_variance));
  return decay(-2.0 * max(from, 0.0) * max(to, 0.0) * reciprocal(tilted));
}

/// What the method of images adds to 1 - crossing(lower) - crossing(upper), for a bridge from x to
/// y in (0, width). Outside, and where the bridge is far too wide to fit, it gives -1.
template <class Number>
HESTON_RG_INLINE Number further_images(const Number& x, const Number& y, double width,
                                       const Number& variance) {
  // A bridge whose variance is this many squared widths stays inside with a chance of about
  // exp(-39).
  constexpr double hopeless = 8;
  constexpr double negligible = -30;  // The sum stops at terms with a smaller exponent.
  const Mask impossible = select(variance < hopeless * width * width,
                                 min(min(x, width - x), min(y, width - y)), 0.0) <= 0.0;
  const Number factor =
      -2.0 * reciprocal(select(impossible, least_variance, max(variance, least_variance)));
  const Number from = select(impossible, width / 2, x);
  const Number to = select(impossible, width / 2, y);
  Number sum = select(impossible, -1.0, 0.0);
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

template <class Number>
HESTON_RG_INLINE Number stay_chance(const Bridge<Number>& bridge, double lower, double upper,
                                    double least) {
  const auto& [from, to, variance, tilt] = bridge;
  Number chance = 1.0;
  if (lower > -no_level)
    chance = chance - crossing(from - lower, to - lower, variance, 0.0 - tilt, least);
  if (upper < no_level) chance = chance - crossing(upper - from, upper - to, variance, tilt, least);
  if (lower > -no_level && upper < no_level) {
    chance = chance + further_images(from - lower, to - lower, upper - lower, variance);
    chance = min(max(chance, 0.0), 1.0);
  }
  return chance;
}

/// The mean time at which a bridge first touches the nearer level, given that it does, as a share
/// of the step. From a distance a to one of b, that is (a / d) M((a + |b|) / d), where d is the
/// bridge's deviation and M is Mills' ratio. M is scaled_tail over normal_peak, written out here
/// so that d may vanish.
template <class Number>
HESTON_RG_INLINE Number touch_time(const Bridge<Number>& bridge, double lower, double upper) {
  const Number below = max(bridge.from - lower, 0.0);
  const Number above = max(upper - bridge.from, 0.0);
  const Number way_down = below + abs(bridge.to - lower);
  const Number way_up = above + abs(upper - bridge.to);
  const Number scale = 5.0 * sqrt(max(bridge.variance, least_variance));
  const Number inverse = reciprocal(scale + min(way_down, way_up));
  const Number argument = fma(scale, inverse, -0.5);
  Number tail = 0.0;
  for (const double term : coefficients::normal_tail) tail = fma(tail, argument, term);
  return select(way_down < way_up, below, above) * inverse * tail * (5 / normal_peak);
}

HESTON_RG_INLINE Lanes log_discount_of(const PathRows& path, Size i) {
  if (path.rate_integral == nullptr) return path.log_discount;
  return path.log_discount - load(path.rate_integral + i);
}

/// One step of Op::running_survival, given the instruction's numbers. Only one that pays on a touch
/// can watch the share of the spot that cash dividends have left.
template <bool Pays>
static void bridge(const std::array<double, 4>& numbers, const PathRows path, Out rows) {
  const double lower = numbers[1];
  const double upper = numbers[2];
  const bool has_share = Pays && numbers[0] != 0;
  const Size n = path.n;
  for (Size i = 0; i < n; i += lane_count) {
    Lanes now = load(path.log_spot + i) + path.carry;
    if (has_share) now = now + load(rows + row_of::log_share * n + i);
    const Bridge<Lanes> step = bridge_to(now, path, rows, i);
    const Lanes chance = stay_chance(step, lower, upper, path.least_step_variance);
    const Lanes before = load(rows + row_of::stay * n + i);
    const Lanes stay = select(min(now - lower, upper - now) <= 0.0, 0.0, before * chance);
    store(rows + row_of::stay * n + i, select(stay < least_survival, 0.0, stay));
    store(rows + row_of::last_log_spot * n + i, now);
    store(rows + row_of::last_integral * n + i, load(path.integral + i));
    if (!Pays) continue;
    const Lanes start = load(rows + row_of::last_log_discount * n + i);
    const Lanes end = log_discount_of(path, i);
    const Lanes discount = bounded_exp(fma(touch_time(step, lower, upper), end - start, start));
    Out paid = rows + row_of::paid * n + i;
    store(paid, fma(before - stay, discount, load(paid)));
    store(rows + row_of::last_log_discount * n + i, end);
  }
}

/// Draws the highest value of side times the log spot within the step, by inverting crossing(). Let
/// `reach` be the sum of its distances from the two ends, and E = -log_u, which is exponential.
/// Then reach^2 = (to - from)^2 + 2 E (variance + tilt reach).
template <class Number>
HESTON_RG_INLINE Number peak_of(const Bridge<Number>& bridge, double side, const Lanes& log_u) {
  const auto& [from, to, variance, tilt] = bridge;
  const Number spread = max(variance, 0.0) * log_u;
  const Number square = (to - from) * (to - from);
  const Number lean = tilt * (log_u * -side);
  const Number reach =
      max(lean + sqrt(fma(lean, lean, fma(spread, -2.0, square))), sqrt(fma(spread, -0.5, square)));
  return 0.5 * fma(from + to, side, reach);
}

static void bridge_extreme(double side, const PathRows path, Out rows) {
  const Size n = path.n;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes now = load(path.log_spot + i) + path.carry;
    const Lanes peak =
        peak_of(bridge_to(now, path, rows, i), side, min(load(path.excursion + i), 0.0));
    store(rows + row_of::value * n + i,
          max(load(rows + row_of::value * n + i), max(peak, now * side)));
    store(rows + row_of::last_log_spot * n + i, now);
    store(rows + row_of::last_integral * n + i, load(path.integral + i));
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

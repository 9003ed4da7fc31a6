// The partial derivatives of a program's operations, and the chain rule on rows.
#pragma once

#include "simd/dual.hpp"
#include "simd/interpreter.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

static void chain(Out out, In base, double number, In row, In adjoint, Size n) {
  using L = const Lanes&;
  if (base == nullptr && row == nullptr) {
    map(out, n, [=](L d) { return d * number; }, Input{adjoint});
  } else if (base == nullptr) {
    map(out, n, [=](L d, L x) { return d * number * x; }, Input{adjoint}, Input{row});
  } else if (row == nullptr) {
    map(out, n, [=](L d, L sum) { return fma(d, number, sum); }, Input{adjoint}, Input{base});
  } else {
    map(
        out, n, [=](L d, L x, L sum) { return fma(d * number, x, sum); }, Input{adjoint},
        Input{row}, Input{base});
  }
}

HESTON_RG_INLINE Lanes finite(const Lanes& x) { return select(abs(x) < infinity, x, 0.0); }

static void noise_slope(In variance, In seen, In normal, Out out, Size n) {
  const auto slope = [](const Lanes& total, const Lanes& before, const Lanes& z) {
    return z *
           root_slope(total, before, reciprocal(positive_sqrt(total - before + least_variance)));
  };
  map(out, n, slope, Input{variance}, Input{seen}, Input{normal});
}

static void likelihood_share(In variance, In seen, In normal, double reach, Out share, Out score,
                             Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes own = max(load(variance + i) - load(seen + i), 0.0);
    const Lanes inverse = reciprocal(own + reach);
    store(share + i, own * inverse);
    store(score + i, load(normal + i) * positive_sqrt(own + least_variance) * inverse);
  }
}

/// In a tie, a maximum or a minimum counts as y.
static void arithmetic_slope(const Instruction& instruction, const Banks& banks, Size by, Out out,
                             Size n) {
  Operands operands{&instruction, &banks, n};
  const Input x = operands.input(0);
  const Input y = operands.input(1);
  const Op op = instruction.op;
  const bool second = by == 1;
  using L = const Lanes&;
  const auto run = [&](auto slope) {
    map(out, n, [&](L a, L b) { return finite(slope(a, b)); }, x, y);
  };
  const double if_first = second ? 0 : 1;
  switch (op) {
    case Op::divide:
      return run([=](L a, L b) {
        const Lanes inverse = 1.0 / b;
        return second ? (0.0 - a) * inverse * inverse : inverse;
      });
    case Op::maximum:
      return run([=](L a, L b) { return select(b < a, if_first, 1 - if_first); });
    case Op::minimum:
      return run([=](L a, L b) { return select(a < b, if_first, 1 - if_first); });
    case Op::log:
      return run([](L a, L /*b*/) { return 1.0 / a; });
    case Op::sqrt:
      return run([](L a, L /*b*/) { return select(Lanes(0.0) < a, 0.5 / sqrt(a), 0.0); });
    case Op::normal_cdf:
      return run([](L a, L /*b*/) { return normal_peak * decay(-0.5 * a * a); });
    case Op::normal_quantile:
      return run([](L a, L /*b*/) {
        const Lanes z = any_quantile(a);
        return select(Lanes(least_uniform) < min(a, 1.0 - a), exp(0.5 * z * z) * (1 / normal_peak),
                      0.0);
      });
    case Op::abs:
      return run([](L a, L /*b*/) { return select(a < 0.0, -1.0, 1.0); });
    default:
      return run([=](L a, L b) { return second ? a : b; });
  }
}

// The terms that contain the density come from the payoff's jump at the strike, and from Black's
// vega.
static void black_slopes(const BlackTerms& terms, const LognormalRows& rows, Out slopes, Size n) {
  constexpr double rounding = 1e-12;
  const auto [side, strike, log_strike, asset, cash] = terms;
  const double at_strike = asset * strike + cash;
  const double jump = std::abs(at_strike) <= rounding * std::abs(cash) ? 0 : at_strike;
  Out by_mean = slopes + slope_of::by_mean * n;
  black({side, strike, log_strike, asset, 0}, rows, by_mean, n);
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes inverse_deviation = load(rows.inverse_deviation + i);
    const Lanes d2 = (load(rows.mean + i) - log_strike) * inverse_deviation;
    const Lanes density = decay(-0.5 * d2 * d2) * (side * normal_peak);
    const Lanes from_jump = density * jump * inverse_deviation;
    const Lanes shares = load(by_mean + i);
    store(by_mean + i, shares + from_jump);
    store(slopes + slope_of::by_deviation * n + i,
          fnma(from_jump, d2, fma(shares, load(rows.deviation + i), density * (asset * strike))));
    store(slopes + slope_of::by_known * n + i,
          fma(normal_cdf(d2 * side), asset, from_jump * (strike > 0 ? 1 / strike : 0)));
  }
}

static void option_slopes(const Instruction& instruction, const Banks& banks, Out slopes, Size n) {
  const Operands operands{&instruction, &banks, n};
  black_slopes(black_terms(instruction, operands.row(2)),
               lognormal_rows(operands.row(0), operands.row(1), n), slopes, n);
}

static void bridge_slopes(const Instruction& instruction, const PathRows& shared, In rows,
                          Out slopes) {
  const PathRows path = shared;
  const Size n = path.n;
  const auto [side, lower, upper, pays] = instruction.numbers;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes now = load(path.log_spot + i) + path.carry;
    const Lanes before = load(rows + row_of::value * n + i);
    const auto [from, to, variance, tilt] = bridge_to(now, path, rows, i);
    const Bridge<Dual> bridge{{from, {1.0, 0.0, 0.0, 0.0}},
                              {to, {0.0, 1.0, 0.0, 0.0}},
                              {variance, {0.0, 0.0, 1.0, 0.0}},
                              {tilt, {0.0, 0.0, 0.0, 1.0}}};
    const auto store_all = [&](const Lanes& by_itself, const Dual& result) {
      store(slopes + slope_of::by_itself * n + i, by_itself);
      store(slopes + slope_of::by_from * n + i, finite(result.slopes.a));
      store(slopes + slope_of::by_to * n + i, finite(result.slopes.b));
      store(slopes + slope_of::by_variance * n + i, finite(result.slopes.c));
      store(slopes + slope_of::by_tilt * n + i, finite(result.slopes.d));
    };
    if (instruction.op == Op::running_survival) {
      const Dual chance = select(min(now - lower, upper - now) <= 0.0, 0.0,
                                 stay_chance(bridge, lower, upper, path.least_step_variance));
      store_all(chance.value, chance * before);
      if (pays == 0) continue;
      const Lanes start = load(rows + row_of::last_log_discount * n + i);
      const Lanes change = log_discount_of(path, i) - start;
      const Dual time = touch_time(bridge, lower, upper);
      const Lanes discount = bounded_exp(fma(time.value, change, start));
      const Lanes paid = fnma(before, chance.value, before) * discount;
      store(slopes + slope_of::paid_by_chance * n + i, discount);
      store(slopes + slope_of::paid_by_from * n + i, finite(paid * change * time.slopes.a));
      store(slopes + slope_of::paid_by_to * n + i, finite(paid * change * time.slopes.b));
      store(slopes + slope_of::paid_by_variance * n + i, finite(paid * change * time.slopes.c));
      store(slopes + slope_of::paid_by_last_log_discount * n + i, fnma(paid, time.value, paid));
      store(slopes + slope_of::paid_by_log_discount * n + i, paid * time.value);
      continue;
    }
    const Dual peak = peak_of(bridge, side, min(load(path.excursion + i), 0.0));
    const Mask within = max(before, now * side) < peak.value;
    const Mask lands = before < now * side;
    store_all(select(within, 0.0, select(lands, 0.0, 1.0)), select(within, peak, 0.0));
    store(slopes + slope_of::by_landing * n + i, select(within, 0.0, select(lands, side, 0.0)));
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

// A learned hedge: positions that are polynomials in where the spot stands, held over shocks whose
// mean is 0. With d the log distance from an anchor, and w = A + B v the variance still to come,
//
//   z = d / sqrt(d^2 + w),   s = B v / w,   q = (1 - z^2) / sqrt(w).
//
// An option's delta is nearly a function of z, and its vega and a digital's delta are q times one.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

static void read_anchor(const Anchor anchor, const PathRows& shared, In state, Out features) {
  const PathRows path = shared;
  const Size n = path.n;
  for (Size i = 0; i < n; i += lane_count) {
    const auto row = [&](std::uint32_t index) { return load(state + index * n + i); };
    Lanes x = load(path.log_spot + i) + (path.carry - anchor.origin);
    if (anchor.offset != no_row) x = x + row(anchor.offset);
    Lanes weight = anchor.chance != no_row ? row(anchor.chance) : Lanes(1.0);
    Lanes level = anchor.level - anchor.origin;
    if (anchor.extreme != no_row) {
      const Lanes extreme = anchor.in_logs ? row(anchor.extreme) * anchor.side
                                           : log(max(row(anchor.extreme), least_variance));
      level = anchor.side > 0 ? max(level, extreme - anchor.origin)
                              : min(level, extreme - anchor.origin);
      const Lanes fourth_root = max(fma(x, 0.25, 1.0), 0.0);  // Of the spot, near enough.
      const Lanes root = fourth_root * fourth_root;
      weight = weight * root * root;
    }
    Lanes variance = load(path.factors + i);
    for (Size k = 1; k < path.factor_count; ++k)
      variance = variance + load(path.factors + k * n + i);
    const Lanes moving = variance * anchor.per_variance;
    const Lanes to_come = moving + anchor.fixed_variance;
    const Lanes per_deviation = rough_inverse_sqrt(to_come);
    const Lanes distance = x - level;
    const Lanes z = distance * rough_inverse_sqrt(fma(distance, distance, to_come));
    store(features + feature::weight * n + i, weight);
    store(features + feature::z * n + i, z);
    store(features + feature::share * n + i, moving * per_deviation * per_deviation);
    store(features + feature::bump * n + i, fnma(z, z, 1.0) * per_deviation);
  }
}

/// Calls use(first term, terms, factor) for each polynomial in z that the hedge is a sum of.
template <class Use>
HESTON_RG_INLINE void for_each_polynomial(In features, const Shocks& shocks, Size i, Size n,
                                          Use use) {
  const Lanes weight = load(features + feature::weight * n + i);
  const Lanes share = load(features + feature::share * n + i);
  const Lanes bump = load(features + feature::bump * n + i);
  const Lanes spot = weight * (load(shocks.spot + i) + load(shocks.noise + i));
  const Lanes variance = weight * bump * load(shocks.variance + i);
  use(0, delta_terms, spot);
  use(delta_terms, delta_terms, spot * share);
  use(2 * delta_terms, bump_terms, spot * bump);
  use(2 * delta_terms + bump_terms, bump_terms, variance);
  use(2 * delta_terms + 2 * bump_terms, bump_terms, variance * share);
}

static void add_hedge_gains(const HedgeTerms terms, In features, const Shocks shocks, Out gains,
                            Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes z = load(features + feature::z * n + i);
    Lanes total = load(gains + i);
    for_each_polynomial(features, shocks, i, n,
                        [&](Size first, Size count, const Lanes& factor)
                            __attribute__((always_inline)) {
                              Lanes sum = terms[first + count - 1];
#pragma GCC unroll 8
                              for (Size k = count - 1; k-- > 0;)
                                sum = fma(sum, z, terms[first + k]);
                              total = fma(sum, factor, total);
                            });
    store(gains + i, total);
  }
}

static void add_hedge_regressors(In features, const Shocks shocks, Out sums, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes z = load(features + feature::z * n + i);
    for_each_polynomial(features, shocks, i, n, [&](Size first, Size count, Lanes term) {
      for (Size k = first; k < first + count; ++k, term = term * z) {
        store(sums + k * n + i, load(sums + k * n + i) + term);
      }
    });
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

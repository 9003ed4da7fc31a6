// A learned hedge: positions that are polynomials in where the spot stands, held over shocks whose
// mean is 0. With d the log distance from an anchor, and w = A + B v the variance still to come,
//
//   z = d / sqrt(d^2 + w),   s = B v / w,   q = (1 - z^2) / sqrt(w).
//
// An option's delta is nearly a function of z, and its vega and a digital's delta are q times one.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

HESTON_RG_INLINE Lanes rough_exp(const Lanes& x) {
  const Lanes fourth_root = max(fma(x, 0.25, 1.0), 0.0);
  const Lanes root = fourth_root * fourth_root;
  return root * root;
}

HESTON_RG_INLINE void store_features(const Lanes& weight, const Lanes& distance,
                                     const Lanes& moving, const Lanes& to_come, Out features,
                                     Size n) {
  const Lanes per_deviation = rough_inverse_sqrt(to_come);
  const Lanes z = distance * rough_inverse_sqrt(fma(distance, distance, to_come));
  store(features + feature::weight * n, weight);
  store(features + feature::z * n, z);
  store(features + feature::share * n, moving * per_deviation * per_deviation);
  store(features + feature::bump * n, fnma(z, z, 1.0) * per_deviation);
}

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
      weight = weight * rough_exp(x);
    }
    Lanes variance = load(path.factors + i);
    for (Size k = 1; k < path.factor_count; ++k)
      variance = variance + load(path.factors + k * n + i);
    const Lanes moving = variance * anchor.per_variance;
    store_features(weight, x - level, moving, moving + anchor.fixed_variance, features + i, n);
  }
}

HESTON_RG_INLINE Lanes log_spot_of(const IndexTerm& term, const PathRows& path, In state, Size i) {
  const Lanes x = load(path.log_spot + i) + path.carry;
  return term.offset == no_row ? x : x + load(state + term.offset * path.n + i);
}

/// Writes each asset's chance of ending as the extreme, up to a factor, and returns the smoothed
/// extreme's distance from its level. That chance falls with an asset's gap like a logistic curve.
HESTON_RG_INLINE Lanes extreme_distance(const IndexAnchor& anchor, const PathRows* paths, In state,
                                        Out shares, Size i) {
  constexpr double logistic_slope =
      1.25;  // Per deviation of the gap; the least variance was found near it.
  const Size n = paths->n;
  Lanes extreme = -no_level;
  Lanes to_come = 0.0;
  for (Size k = 0; k < anchor.count; ++k) {
    const IndexTerm& term = anchor.terms[k];
    Lanes x = log_spot_of(term, paths[term.asset], state, i) - term.number;
    if (anchor.smoothed) x = x - load(paths[term.asset].common_noise + i);
    x = x * anchor.side;
    store(shares + k * n + i, x);
    extreme = max(extreme, x);
    to_come =
        fma(load(paths[term.asset].factors + i), term.per_variance, to_come + term.fixed_variance);
  }
  const Lanes squared_width = to_come * (anchor.spread / static_cast<double>(anchor.count) /
                                         (logistic_slope * logistic_slope));
  const Lanes per_width = rough_inverse_sqrt(squared_width + least_variance);
  Lanes total = 0.0;
  for (Size k = 0; k < anchor.count; ++k) {
    Lanes share = max(fma((load(shares + k * n + i) - extreme) * per_width, 0.125, 1.0), 0.02);
    for (int j = 0; j < 3; ++j) share = share * share;  // The exponential, near enough.
    store(shares + k * n + i, share);
    total = total + share;
  }
  return fma(log(total), squared_width * per_width, extreme) * anchor.side;
}

/// Writes each asset's part of the basket, and returns about log(long side / short side).
HESTON_RG_INLINE Lanes basket_distance(const IndexAnchor& anchor, const PathRows* paths, In state,
                                       Out shares, Size i) {
  Lanes net = -anchor.strike;
  Lanes gross = (anchor.strike < 0 ? -anchor.strike : anchor.strike) + least_variance;
  for (Size k = 0; k < anchor.count; ++k) {
    const IndexTerm& term = anchor.terms[k];
    const Lanes part = bounded_exp(log_spot_of(term, paths[term.asset], state, i)) * term.number;
    store(shares + k * paths->n + i, part);
    net = net + part;
    gross = gross + abs(part);
  }
  return 2.0 * net * reciprocal(gross);
}

static void read_index(const IndexAnchor& shared, const PathRows* paths, In state, Out features) {
  const IndexAnchor anchor = shared;
  const Size n = paths->n;
  Out shares = features + feature::count * n;
  for (Size i = 0; i < n; i += lane_count) {
    const bool is_basket = anchor.side == 0;
    const Lanes distance = is_basket ? basket_distance(anchor, paths, state, shares, i)
                                     : extreme_distance(anchor, paths, state, shares, i);
    Lanes total = least_variance;
    Lanes moving = 0.0;
    Lanes fixed = 0.0;
    for (Size k = 0; k < anchor.count; ++k) {
      const IndexTerm& term = anchor.terms[k];
      const Lanes share = abs(load(shares + k * n + i));
      total = total + share;
      moving = fma(share * term.per_variance, load(paths[term.asset].factors + i), moving);
      fixed = fma(share, term.fixed_variance, fixed);
    }
    const Lanes per_total = reciprocal(total);
    Lanes weight = anchor.chance != no_row ? load(state + anchor.chance * n + i) : Lanes(1.0);
    if (!is_basket) weight = weight * per_total * (anchor.grows ? rough_exp(distance) : Lanes(1.0));
    const Lanes scale = is_basket ? per_total * anchor.spread : per_total;
    store_features(weight, distance, moving * scale, fma(moving + fixed, scale, least_variance),
                   features + i, n);
  }
}

static void blend_shocks(const IndexAnchor& anchor, In features, const Shocks shocks, Size stride,
                         Out out, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    Lanes spot = 0.0;
    Lanes variance = 0.0;
    Lanes common = 0.0;
    for (Size k = 0; k < anchor.count; ++k) {
      const Lanes share = load(features + (feature::count + k) * n + i);
      const Size place = anchor.terms[k].asset * stride * n + i;
      spot = fma(share, load(shocks.spot + place), spot);
      variance = fma(abs(share), load(shocks.variance + place), variance);
      if (anchor.smoothed) common = fma(share, load(shocks.common + place), common);
    }
    store(out + i, spot);
    store(out + n + i, variance);
    store(out + 2 * n + i, common);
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
  use(2 * delta_terms, bump_terms,
      (shocks.common == nullptr ? spot : fnma(weight, load(shocks.common + i), spot)) * bump);
  use(2 * delta_terms + bump_terms, bump_terms, variance);
  use(2 * delta_terms + 2 * bump_terms, bump_terms, variance * share);
}

static void add_hedge_gains(const HedgeTerms terms, In features, const Shocks shocks, Out gains,
                            Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes z = load(features + feature::z * n + i);
    Lanes total = load(gains + i);
    for_each_polynomial(features, shocks, i, n,
                        [&](Size first, Size count, const Lanes& factor) HESTON_RG_INLINE_LAMBDA {
                          Lanes sum = terms[first + count - 1];
                          HESTON_RG_UNROLL(8)
                          for (Size k = count - 1; k-- > 0;) sum = fma(sum, z, terms[first + k]);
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

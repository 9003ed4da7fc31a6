// A learned hedge, which serves as a control variate. Its positions are polynomials in where the
// spot stands, and they are held over shocks of mean 0. Let d be the log distance from a key level,
// such as a strike or a barrier, and w = A + B v the variance still to come. The features are
//
//   z = d / sqrt(d^2 + w),   s = B v / w,   q = (1 - z^2) / sqrt(w).
//
// An option's delta is nearly a function of z. Its vega, and a digital's delta, are nearly q times
// a function of z.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// Approximates exp(x) by (1 + x / 4)^4. Errors in a position cost a little variance, and no bias.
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

HESTON_RG_INLINE Lanes variance_of(const PathRows& path, Size i) {
  Lanes variance = load(path.factors + i);
  for (Size k = 1; k < path.factor_count; ++k)
    variance = variance + load(path.factors + k * path.n + i);
  return variance;
}

static void read_key_level(const KeyLevel key_level, const PathRows& shared, In state,
                           Out features) {
  const PathRows path = shared;
  const Size n = path.n;
  for (Size i = 0; i < n; i += lane_count) {
    const auto row = [&](std::uint32_t index) { return load(state + index * n + i); };
    Lanes x = load(path.log_spot + i) + (path.carry - key_level.origin);
    if (key_level.offset != no_row) x = x + row(key_level.offset);
    Lanes weight = key_level.chance != no_row ? row(key_level.chance) : Lanes(1.0);
    Lanes level = key_level.level - key_level.origin;
    if (key_level.extreme != no_row) {
      const Lanes extreme = key_level.in_logs ? row(key_level.extreme) * key_level.side
                                              : log(max(row(key_level.extreme), least_variance));
      level = key_level.side > 0 ? max(level, extreme - key_level.origin)
                                 : min(level, extreme - key_level.origin);
      weight = weight * rough_exp(x);
    }
    const Lanes moving = variance_of(path, i) * key_level.per_variance;
    store_features(weight, x - level, moving, moving + key_level.fixed_variance, features + i, n);
  }
}

HESTON_RG_INLINE Lanes log_spot_of(const IndexTerm& term, const PathRows& path, In state, Size i) {
  const Lanes x = load(path.log_spot + i) + path.carry;
  return term.offset == no_row ? x : x + load(state + term.offset * path.n + i);
}

/// For the best or the worst of several assets: writes each asset's chance of ending as that
/// extreme, up to a factor, and returns the smoothed extreme's distance from its level. The chance
/// falls like a logistic curve in the asset's gap to the extreme.
HESTON_RG_INLINE Lanes extreme_distance(const IndexKeyLevel& key_level, const PathRows* paths,
                                        In state, Out shares, Size i) {
  // The slope is per standard deviation of the gap. The hedge left the least variance near this
  // value.
  constexpr double logistic_slope = 1.25;
  const Size n = paths->n;
  Lanes extreme = -no_level;
  Lanes to_come = 0.0;
  for (Size k = 0; k < key_level.count; ++k) {
    const IndexTerm& term = key_level.terms[k];
    Lanes x = log_spot_of(term, paths[term.asset], state, i) - term.number;
    if (key_level.smoothed) x = x - load(paths[term.asset].common_noise + i);
    x = x * key_level.side;
    store(shares + k * n + i, x);
    extreme = max(extreme, x);
    to_come =
        fma(variance_of(paths[term.asset], i), term.per_variance, to_come + term.fixed_variance);
  }
  const Lanes squared_width = to_come * (key_level.spread / static_cast<double>(key_level.count) /
                                         (logistic_slope * logistic_slope));
  const Lanes per_width = rough_inverse_sqrt(squared_width + least_variance);
  Lanes total = 0.0;
  for (Size k = 0; k < key_level.count; ++k) {
    Lanes share = max(fma((load(shares + k * n + i) - extreme) * per_width, 0.125, 1.0), 0.02);
    // The eighth power approximates an exponential.
    for (int j = 0; j < 3; ++j) share = share * share;
    store(shares + k * n + i, share);
    total = total + share;
  }
  return fma(log(total), squared_width * per_width, extreme) * key_level.side;
}

/// Writes each asset's part of the basket, and returns about log(long side / short side).
HESTON_RG_INLINE Lanes basket_distance(const IndexKeyLevel& key_level, const PathRows* paths,
                                       In state, Out shares, Size i) {
  Lanes net = -key_level.strike;
  Lanes gross = (key_level.strike < 0 ? -key_level.strike : key_level.strike) + least_variance;
  for (Size k = 0; k < key_level.count; ++k) {
    const IndexTerm& term = key_level.terms[k];
    const Lanes part = bounded_exp(log_spot_of(term, paths[term.asset], state, i)) * term.number;
    store(shares + k * paths->n + i, part);
    net = net + part;
    gross = gross + abs(part);
  }
  return 2.0 * net * reciprocal(gross);
}

static void read_index(const IndexKeyLevel& shared, const PathRows* paths, In state, Out features) {
  const IndexKeyLevel key_level = shared;
  const Size n = paths->n;
  Out shares = features + feature::count * n;
  for (Size i = 0; i < n; i += lane_count) {
    const bool is_basket = key_level.side == 0;
    const Lanes distance = is_basket ? basket_distance(key_level, paths, state, shares, i)
                                     : extreme_distance(key_level, paths, state, shares, i);
    Lanes total = least_variance;
    Lanes moving = 0.0;
    Lanes fixed = 0.0;
    for (Size k = 0; k < key_level.count; ++k) {
      const IndexTerm& term = key_level.terms[k];
      const Lanes share = abs(load(shares + k * n + i));
      total = total + share;
      moving = fma(share * term.per_variance, variance_of(paths[term.asset], i), moving);
      fixed = fma(share, term.fixed_variance, fixed);
    }
    const Lanes per_total = reciprocal(total);
    Lanes weight = key_level.chance != no_row ? load(state + key_level.chance * n + i) : Lanes(1.0);
    if (!is_basket)
      weight = weight * per_total * (key_level.grows ? rough_exp(distance) : Lanes(1.0));
    const Lanes scale = is_basket ? per_total * key_level.spread : per_total;
    store_features(weight, distance, moving * scale, fma(moving + fixed, scale, least_variance),
                   features + i, n);
  }
}

static void blend_shocks(const IndexKeyLevel& key_level, In features, const Shocks shocks,
                         Size stride, Out out, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    Lanes spot = 0.0;
    Lanes variance = 0.0;
    Lanes common = 0.0;
    Lanes shares = 0.0;
    Lanes all_variances = 0.0;
    for (Size k = 0; k < key_level.count; ++k) {
      const IndexTerm& term = key_level.terms[k];
      const Lanes share = load(features + (feature::count + k) * n + i);
      const Size place = term.asset * stride * n + i;
      const Lanes own_variance = load(shocks.variance + place);
      spot = fma(share, load(shocks.spot + place), spot);
      variance = fma(abs(share), own_variance, variance);
      shares = shares + abs(share);
      all_variances = fma(own_variance, term.per_variance, all_variances);
      if (key_level.smoothed) common = fma(share, load(shocks.common + place), common);
    }
    store(out + i, spot);
    store(out + n + i, variance);
    store(out + 2 * n + i, common);
    store(out + 3 * n + i, shares * all_variances);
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
  if (shocks.dispersion == nullptr) return;
  use(2 * delta_terms + 3 * bump_terms, dispersion_terms,
      weight * bump * load(shocks.dispersion + i));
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

// Elementary functions without the special cases that the kernels never meet.
#pragma once

#include <numbers>

#include "simd/coefficients.hpp"
#include "simd/lanes.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// Adding this rounds a number to an integer, which then sits in the low bits of the sum.
constexpr double rounder = 0x1.8p52;

/// Added to a variance so that its root can divide.
constexpr double least_variance = 1e-200;

/// Long ones run as two chains, of the even and the odd powers, which halves their latency.
template <Size Count>
HESTON_RG_INLINE Lanes polynomial(const std::array<double, Count>& terms, const Lanes& x) {
  if constexpr (Count % 2 == 0 && Count >= 10 && Batch::size == 8) {
    const Lanes square = x * x;
    Lanes odd = terms[0];
    Lanes even = terms[1];
#pragma GCC unroll 12
    for (Size i = 2; i < Count; i += 2) {
      odd = fma(odd, square, terms[i]);
      even = fma(even, square, terms[i + 1]);
    }
    return fma(odd, x, even);
  } else {
    Lanes sum = terms[0];
#pragma GCC unroll 24
    for (Size i = 1; i < Count; ++i) sum = fma(sum, x, terms[i]);
    return sum;
  }
}

// The divider is slow on 512 bits; there, Newton's method refines a 14-bit estimate to 52 bits.
#ifdef __AVX512F__
/// For x >= least_variance.
HESTON_RG_INLINE Lanes positive_sqrt(const Lanes& x) {
  const Lanes estimate = each([](Batch p) { return Batch(_mm512_rsqrt14_pd(p)); }, x);
  const Lanes rough = x * estimate;
  const Lanes half = 0.5 * estimate;
  const Lanes miss = fnma(rough, half, 0.5);
  const Lanes root = fma(rough, miss, rough);
  return fma(fnma(root, root, x), fma(half, miss, half), root);
}

/// For normal x.
HESTON_RG_INLINE Lanes reciprocal(const Lanes& x) {
  const Lanes estimate = each([](Batch p) { return Batch(_mm512_rcp14_pd(p)); }, x);
  const Lanes miss = fnma(x, estimate, 1.0);
  const Lanes better = fma(estimate, miss, estimate);
  return fma(better, miss * miss, better);
}

HESTON_RG_INLINE Lanes sqrt(const Lanes& x) { return positive_sqrt(max(x, least_variance)); }
#else
HESTON_RG_INLINE Lanes sqrt(const Lanes& x) {
  return each([](Batch p) { return xsimd::sqrt(p); }, x);
}
HESTON_RG_INLINE Lanes positive_sqrt(const Lanes& x) { return sqrt(x); }
HESTON_RG_INLINE Lanes reciprocal(const Lanes& x) { return 1.0 / x; }
#endif

/// For |x| <= 700; relative error 2e-15.
HESTON_RG_INLINE Lanes exp(const Lanes& x) {
  constexpr double ln2_high = 0x1.62e42fee00000p-1;
  constexpr double ln2_low = 0x1.a39ef35793c76p-33;
  const Lanes shifted = fma(x, std::numbers::log2e, rounder);
  const Lanes power = shifted - rounder;
  const Lanes r = fma(power, -ln2_low, fma(power, -ln2_high, x));
  return each([](Batch p, Batch k) { return from_words(to_words(p) + (to_words(k) << 52)); },
              fma(polynomial(coefficients::exp, r), r, 1.0), shifted);
}

/// exp(x) for x <= 0, and 0 below -150: products of smaller numbers turn subnormal, which is slow.
HESTON_RG_INLINE Lanes decay(const Lanes& x) {
  return select(x < -150.0, 0.0, exp(max(x, -150.0)));
}

HESTON_RG_INLINE Lanes bounded_exp(const Lanes& x) { return exp(min(max(x, -700.0), 700.0)); }

#ifdef __AVX512F__
/// For positive, normal x; error 5e-16 (1 + |log x|). The top four bits of x's fraction pick a
/// factor that brings it near 1.
HESTON_RG_INLINE Lanes log(const Lanes& x) {
  const auto look_up = [&](const std::array<double, 16>& table) -> Lanes {
    const Batch low = Batch::load_unaligned(table.data());
    const Batch high = Batch::load_unaligned(table.data() + 8);
    return each(
        [&](Batch p) { return Batch(_mm512_permutex2var_pd(low, to_words(p) >> 48, high)); }, x);
  };
  const Lanes k = each([](Batch p) { return Batch(_mm512_getexp_pd(p)); }, x);
  const Lanes m = each(
      [](Batch p) { return Batch(_mm512_getmant_pd(p, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero)); },
      x);
  const Lanes r = fma(m, look_up(coefficients::log_factors), -1.0);
  return fma(polynomial(coefficients::log_near_one, r), r,
             fma(k, std::numbers::ln2, look_up(coefficients::log_offsets)));
}
#else
/// For positive, normal x; relative error 1e-15.
HESTON_RG_INLINE Lanes log(const Lanes& x) {
  constexpr std::uint64_t one = 0x3ff0000000000000;
  constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcd;
  constexpr std::uint64_t fraction = 0x000fffffffffffff;
  constexpr std::uint64_t two_to_52 = 0x4330000000000000;
  // x = m 2^k with m between sqrt(1/2) and sqrt(2).
  const auto bits = each([](Batch p) { return to_words(p) + Words(one - root_half); }, x);
  const Lanes m =
      each([](Words b) { return from_words((b & Words(fraction)) + Words(root_half)); }, bits);
  const Lanes k = each(
      [](Words b) { return from_words((b >> 52) | Words(two_to_52)) - (0x1p52 + 1023); }, bits);
  const Lanes s = (m - 1.0) / (m + 1.0);
  return fma(k, std::numbers::ln2, s * polynomial(coefficients::log, s * s));
}
#endif

/// For u between 1e-16 and 1 - 1e-16; relative error 3e-10.
HESTON_RG_INLINE Lanes normal_quantile(const Lanes& u) {
  const Lanes centred = -3.125 - log(fma(u, -4.0, 4.0) * u);
  Lanes ratio = polynomial(coefficients::quantile_centre, centred);
  const Mask in_tail = Lanes(3.125) < centred;
  if (any(in_tail)) [[unlikely]] {
    const Lanes root = sqrt(max(centred + 3.125, 0.0));
    ratio = select(in_tail, polynomial(coefficients::quantile_tail, root - 4.3), ratio);
  }
  return ratio * fma(u, 2.0, -1.0);
}

/// Phi(-x) exp(x^2 / 2) for x >= 0, from t = 5 / (5 + x); error 1e-12.
HESTON_RG_INLINE Lanes scaled_tail(const Lanes& t) {
  return t * polynomial(coefficients::normal_tail, t - 0.5);
}

/// For |x| < 1e150; error 1e-12.
HESTON_RG_INLINE Lanes normal_cdf(const Lanes& x) {
  const Lanes tail = decay(-0.5 * x * x) * scaled_tail(reciprocal(fma(abs(x), 0.2, 1.0)));
  return select(x < 0.0, tail, 1.0 - tail);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

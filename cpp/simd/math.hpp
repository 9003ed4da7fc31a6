// Elementary functions without the special cases that the kernels never meet.
#pragma once

#include <numbers>

#include "simd/coefficients.hpp"
#include "simd/lanes.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// Adding this rounds a number to an integer, which then sits in the low bits of the sum.
constexpr double rounder = by_precision(0x1.8p52, 0x1.8p23);

/// This is added to a variance so that one can divide by its root.
constexpr double least_variance = by_precision(1e-200, 1e-18);

/// No uniform lies nearer to 0 or 1.
constexpr double least_uniform = by_precision(0x1p-53, 0x1p-24);

/// Up to this size of argument an exponential is finite and not subnormal.
constexpr double largest_exponent = by_precision(708, 86);

/// Evaluates a polynomial, the highest power first. On the widest registers a long one runs as two
/// chains, of the even and the odd powers, which halves its latency.
template <Size Count>
HESTON_RG_INLINE Lanes polynomial(const std::array<double, Count>& terms, const Lanes& x) {
  if constexpr (Count % 2 == 0 && Count >= 10 && batch_words == 8) {
    const Lanes square = x * x;
    Lanes odd = terms[0];
    Lanes even = terms[1];
    HESTON_RG_UNROLL(12)
    for (Size i = 2; i < Count; i += 2) {
      odd = fma(odd, square, terms[i]);
      even = fma(even, square, terms[i + 1]);
    }
    return fma(odd, x, even);
  } else {
    Lanes sum = terms[0];
    HESTON_RG_UNROLL(24)
    for (Size i = 1; i < Count; ++i) sum = fma(sum, x, terms[i]);
    return sum;
  }
}

// The divider is slow on 512 bits; there, Newton's method refines a 14-bit estimate.
#if defined(__AVX512F__) && defined(HESTON_RG_SINGLE)
HESTON_RG_INLINE Lanes positive_sqrt(const Lanes& x) {
  const Lanes estimate = each([](Batch p) { return Batch{_mm512_rsqrt14_ps(p.data)}; }, x);
  const Lanes rough = x * estimate;
  return fma(fnma(rough, rough, x), 0.5 * estimate, rough);
}

HESTON_RG_INLINE Lanes reciprocal(const Lanes& x) {
  const Lanes estimate = each([](Batch p) { return Batch{_mm512_rcp14_ps(p.data)}; }, x);
  return fma(estimate, fnma(x, estimate, 1.0), estimate);
}
#elif defined(__AVX512F__)
/// For x >= least_variance.
HESTON_RG_INLINE Lanes positive_sqrt(const Lanes& x) {
  const Lanes estimate = each([](Batch p) { return Batch{_mm512_rsqrt14_pd(p.data)}; }, x);
  const Lanes rough = x * estimate;
  const Lanes half = 0.5 * estimate;
  const Lanes miss = fnma(rough, half, 0.5);
  const Lanes root = fma(rough, miss, rough);
  return fma(fnma(root, root, x), fma(half, miss, half), root);
}

/// For x that is not 0 or subnormal.
HESTON_RG_INLINE Lanes reciprocal(const Lanes& x) {
  const Lanes estimate = each([](Batch p) { return Batch{_mm512_rcp14_pd(p.data)}; }, x);
  const Lanes miss = fnma(x, estimate, 1.0);
  const Lanes better = fma(estimate, miss, estimate);
  return fma(better, miss * miss, better);
}
#else
HESTON_RG_INLINE Lanes positive_sqrt(const Lanes& x) {
  return each([](Batch p) { return sqrt(p); }, x);
}
HESTON_RG_INLINE Lanes reciprocal(const Lanes& x) { return 1.0 / x; }
#endif

// This may have only three digits, which is enough where any nearby value would do. Halving the
// bits of a float halves its logarithm, and one step of Newton's method mends the rest. Unlike the
// estimates of AVX2, that gives the same digits on every make of processor.
#if defined(__AVX512F__) && defined(HESTON_RG_SINGLE)
HESTON_RG_INLINE Lanes rough_inverse_sqrt(const Lanes& x) {
  return each([](Batch p) { return Batch{_mm512_rsqrt14_ps(p.data)}; }, x);
}
#elif defined(HESTON_RG_SINGLE)
HESTON_RG_INLINE Lanes rough_inverse_sqrt(const Lanes& x) {
  constexpr Bits three_halves_of_one = 0x5f375a86;
  const Lanes guess = each(
      [](Batch p) { return from_words(broadcast_bits(three_halves_of_one) - (to_words(p) >> 1)); },
      x);
  return guess * fnma(x * guess, 0.5 * guess, 1.5);
}
#else
HESTON_RG_INLINE Lanes rough_inverse_sqrt(const Lanes& x) { return reciprocal(positive_sqrt(x)); }
#endif

/// For x >= 0.
HESTON_RG_INLINE Lanes sqrt(const Lanes& x) {
  return positive_sqrt(batch_words == 8 ? max(x, least_variance) : x);
}

/// For |x| <= largest_exponent; relative error 2e-15. Here and below, single precision has errors
/// of about 2e-7.
HESTON_RG_INLINE Lanes exp(const Lanes& x) {
  constexpr double ln2_high = by_precision(0x1.62e42fee00000p-1, 0x1.62e4p-1);
  constexpr double ln2_low = by_precision(0x1.a39ef35793c76p-33, std::numbers::ln2 - ln2_high);
  const Lanes shifted = fma(x, std::numbers::log2e, rounder);
  const Lanes power = shifted - rounder;
  const Lanes r = fma(power, -ln2_low, fma(power, -ln2_high, x));
  const Lanes ratio =
      is_single ? polynomial(coefficients::short_exp, r) : polynomial(coefficients::exp, r);
  return each(
      [](Batch p, Batch k) { return from_words(to_words(p) + (to_words(k) << fraction_bits)); },
      fma(ratio, r, 1.0), shifted);
}

/// exp(x) for x <= 0. It is 0 far below, since products of smaller numbers would turn subnormal,
/// which is slow.
HESTON_RG_INLINE Lanes decay(const Lanes& x) {
  constexpr double least = by_precision(-150, -30);
  return select(x < least, 0.0, exp(max(x, least)));
}

HESTON_RG_INLINE Lanes bounded_exp(const Lanes& x) {
  constexpr double bound = largest_exponent - 8;
  return exp(min(max(x, -bound), bound));
}

#ifdef HESTON_RG_SINGLE
/// For positive, normal x.
HESTON_RG_INLINE Lanes log(const Lanes& x) {
  constexpr Bits one = 0x3f800000;
  constexpr Bits root_half = 0x3f3504f3;
  constexpr Bits fraction = 0x007fffff;
  constexpr Bits two_to_23 = 0x4b000000;
  // x = (1 + r) 2^k with 1 + r between sqrt(1/2) and sqrt(2).
  const auto bits = each([](Batch p) { return to_words(p) + (one - root_half); }, x);
  const Lanes r = each([](Words b) { return from_words((b & fraction) + root_half) - 1.0F; }, bits);
  const Lanes k =
      each([](Words b) { return from_words((b >> 23) | two_to_23) - (0x1p23F + 127); }, bits);
  return fma(k, std::numbers::ln2, r * polynomial(coefficients::short_log, r));
}
#elif defined(__AVX512F__)
/// For positive, normal x; error 5e-16 (1 + |log x|). The top four bits of x's fraction pick a
/// factor that brings it near 1.
HESTON_RG_INLINE Lanes log(const Lanes& x) {
  const auto look_up = [&](const std::array<double, 16>& table) -> Lanes {
    const Batch low = load_batch(table.data());
    const Batch high = load_batch(table.data() + 8);
    return each(
        [&](Batch p) {
          return Batch{_mm512_permutex2var_pd(low.data, (to_words(p) >> 48).data, high.data)};
        },
        x);
  };
  const Lanes k = each([](Batch p) { return Batch{_mm512_getexp_pd(p.data)}; }, x);
  const Lanes m = each(
      [](Batch p) {
        return Batch{_mm512_getmant_pd(p.data, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero)};
      },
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
  const auto bits = each([](Batch p) { return to_words(p) + (one - root_half); }, x);
  const Lanes m = each([](Words b) { return from_words((b & fraction) + root_half); }, bits);
  const Lanes k =
      each([](Words b) { return from_words((b >> 52) | two_to_52) - (0x1p52 + 1023); }, bits);
  const Lanes s = (m - 1.0) / (m + 1.0);
  return fma(k, std::numbers::ln2, s * polynomial(coefficients::log, s * s));
}
#endif

/// For u at least least_uniform from 0 and 1; relative error 3e-10.
HESTON_RG_INLINE Lanes normal_quantile(const Lanes& u) {
  const Lanes centred = -3.125 - log(fma(u, -4.0, 4.0) * u);
  Lanes ratio = is_single ? polynomial(coefficients::short_quantile_centre, centred)
                          : polynomial(coefficients::quantile_centre, centred);
  const Mask in_tail = Lanes(3.125) < centred;
  if (any(in_tail)) [[unlikely]] {
    const Lanes root = sqrt(max(centred + 3.125, 0.0));
    ratio = select(in_tail,
                   is_single ? polynomial(coefficients::short_quantile_tail, root - 3.25)
                             : polynomial(coefficients::quantile_tail, root - 4.3),
                   ratio);
  }
  return ratio * fma(u, 2.0, -1.0);
}

/// The normal density at 0.
constexpr double normal_peak = std::numbers::inv_sqrtpi / std::numbers::sqrt2;

/// Phi(-x) exp(x^2 / 2) for x >= 0, from t = 5 / (5 + x); error 1e-12.
HESTON_RG_INLINE Lanes scaled_tail(const Lanes& t) {
  return t * (is_single ? polynomial(coefficients::short_normal_tail, t - 0.5)
                        : polynomial(coefficients::normal_tail, t - 0.5));
}

/// For |x| < 1e150; error 1e-12.
HESTON_RG_INLINE Lanes normal_cdf(const Lanes& x) {
  Lanes tail = 0.0;
  if constexpr (is_single) {
    // The form of Abramowitz and Stegun, 26.2.19, which needs no exponential.
    const Lanes far = min(abs(x), 5.5);  // The tail is 2e-8 there.
    Lanes power = fma(polynomial(coefficients::tail_root, far), far, 1.0);
    HESTON_RG_UNROLL(4)
    for (int i = 0; i < 4; ++i) power = power * power;
    tail = 0.5 * reciprocal(power);
  } else {
    tail = decay(-0.5 * x * x) * scaled_tail(reciprocal(fma(abs(x), 0.2, 1.0)));
  }
  return select(x < 0.0, tail, 1.0 - tail);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

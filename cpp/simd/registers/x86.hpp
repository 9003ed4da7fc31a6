// The operations of portable.hpp on the widest registers that this unit's flags allow: those of
// SSE2, AVX2 or AVX-512.
#pragma once

#include <immintrin.h>

#include "simd/registers/precision.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

// For doubles on AVX2, X86_REAL(_add) is _mm256_add_pd and X86_WHOLE(_and) is _mm256_and_si256.
#if defined(__AVX512F__)
#define X86(name) _mm512##name
#define X86_WHOLE(name) _mm512##name##_si512
#define X86_TYPE(kind) __m512##kind
#elif defined(__AVX2__)
#define X86(name) _mm256##name
#define X86_WHOLE(name) _mm256##name##_si256
#define X86_TYPE(kind) __m256##kind
#else
#define X86(name) _mm##name
#define X86_WHOLE(name) _mm##name##_si128
#define X86_TYPE(kind) __m128##kind
#endif
#ifdef HESTON_RG_SINGLE
#define X86_REAL(name) X86(name##_ps)
#define X86_REAL_MASK(name) X86(name##_ps_mask)
#define X86_REALS X86_TYPE()
#else
#define X86_REAL(name) X86(name##_pd)
#define X86_REAL_MASK(name) X86(name##_pd_mask)
#define X86_REALS X86_TYPE(d)
#endif

struct Batch {
  X86_REALS data;
};
template <class Unsigned>
struct Integers {
  X86_TYPE(i) data;
};

HESTON_RG_INLINE Batch broadcast(Real x) { return {X86_REAL(_set1)(x)}; }
HESTON_RG_INLINE Batch operator+(Batch x, Batch y) { return {X86_REAL(_add)(x.data, y.data)}; }
HESTON_RG_INLINE Batch operator-(Batch x, Batch y) { return {X86_REAL(_sub)(x.data, y.data)}; }
HESTON_RG_INLINE Batch operator*(Batch x, Batch y) { return {X86_REAL(_mul)(x.data, y.data)}; }
HESTON_RG_INLINE Batch operator/(Batch x, Batch y) { return {X86_REAL(_div)(x.data, y.data)}; }
HESTON_RG_INLINE Batch sqrt(Batch x) { return {X86_REAL(_sqrt)(x.data)}; }
// Where either is NaN, these instructions give their second operand.
HESTON_RG_INLINE Batch min(Batch x, Batch y) { return {X86_REAL(_min)(y.data, x.data)}; }
HESTON_RG_INLINE Batch max(Batch x, Batch y) { return {X86_REAL(_max)(y.data, x.data)}; }

// MSVC has no flag or macro for FMA, and includes it in AVX2.
#if defined(__AVX512F__) || defined(__FMA__) || (defined(_MSC_VER) && defined(__AVX2__))
HESTON_RG_INLINE Batch fma(Batch x, Batch y, Batch z) {
  return {X86_REAL(_fmadd)(x.data, y.data, z.data)};
}
HESTON_RG_INLINE Batch fnma(Batch x, Batch y, Batch z) {
  return {X86_REAL(_fnmadd)(x.data, y.data, z.data)};
}
#else
HESTON_RG_INLINE Batch fma(Batch x, Batch y, Batch z) { return x * y + z; }
HESTON_RG_INLINE Batch fnma(Batch x, Batch y, Batch z) { return z - x * y; }
#endif

constexpr unsigned every_flag = (1U << (sizeof(Batch) / sizeof(Real))) - 1;

#ifdef __AVX512F__
struct Flags {
  decltype(X86_REAL_MASK(_cmp)(Batch{}.data, Batch{}.data, _CMP_EQ_OQ)) data;
};

template <int Predicate>
HESTON_RG_INLINE Flags compare(Batch x, Batch y) {
  return {X86_REAL_MASK(_cmp)(x.data, y.data, Predicate)};
}
HESTON_RG_INLINE Flags operator|(Flags x, Flags y) {
  return {static_cast<decltype(x.data)>(x.data | y.data)};
}
HESTON_RG_INLINE Flags operator&(Flags x, Flags y) {
  return {static_cast<decltype(x.data)>(x.data & y.data)};
}
HESTON_RG_INLINE bool any(Flags x) { return x.data != 0; }
HESTON_RG_INLINE bool all(Flags x) { return x.data == every_flag; }
HESTON_RG_INLINE Batch select(Flags flags, Batch yes, Batch no) {
  return {X86_REAL(_mask_blend)(flags.data, no.data, yes.data)};
}
HESTON_RG_INLINE Batch abs(Batch x) { return {X86_REAL(_abs)(x.data)}; }
HESTON_RG_INLINE Real horizontal_sum(Batch x) { return X86_REAL(_reduce_add)(x.data); }
#else
struct Flags {
  X86_REALS data;
};

HESTON_RG_INLINE Flags operator|(Flags x, Flags y) { return {X86_REAL(_or)(x.data, y.data)}; }
HESTON_RG_INLINE Flags operator&(Flags x, Flags y) { return {X86_REAL(_and)(x.data, y.data)}; }
HESTON_RG_INLINE bool any(Flags x) { return X86_REAL(_movemask)(x.data) != 0; }
HESTON_RG_INLINE bool all(Flags x) { return X86_REAL(_movemask)(x.data) == int{every_flag}; }
HESTON_RG_INLINE Batch abs(Batch x) { return {X86_REAL(_andnot)(broadcast(-Real{}).data, x.data)}; }

#ifdef HESTON_RG_SINGLE
HESTON_RG_INLINE Real horizontal_sum(__m128 x) {
  const __m128 pair = _mm_add_ps(x, _mm_movehl_ps(x, x));
  return _mm_cvtss_f32(_mm_add_ss(pair, _mm_shuffle_ps(pair, pair, 1)));
}
#else
HESTON_RG_INLINE Real horizontal_sum(__m128d x) {
  return _mm_cvtsd_f64(_mm_add_sd(x, _mm_unpackhi_pd(x, x)));
}
#endif

#ifdef __AVX2__
template <int Predicate>
HESTON_RG_INLINE Flags compare(Batch x, Batch y) {
  return {X86_REAL(_cmp)(x.data, y.data, Predicate)};
}
HESTON_RG_INLINE Batch select(Flags flags, Batch yes, Batch no) {
  return {X86_REAL(_blendv)(no.data, yes.data, flags.data)};
}
HESTON_RG_INLINE Real horizontal_sum(Batch x) {
  const Batch halves = x + Batch{X86_REAL(_permute2f128)(x.data, x.data, 1)};
  return horizontal_sum(X86_REAL(_extractf128)(halves.data, 0));
}
#else
HESTON_RG_INLINE Batch select(Flags flags, Batch yes, Batch no) {
  return {
      X86_REAL(_or)(X86_REAL(_and)(flags.data, yes.data), X86_REAL(_andnot)(flags.data, no.data))};
}
HESTON_RG_INLINE Real horizontal_sum(Batch x) { return horizontal_sum(x.data); }
#endif
#endif

#ifdef __AVX2__
HESTON_RG_INLINE Flags operator<(Batch x, Batch y) { return compare<_CMP_LT_OQ>(x, y); }
HESTON_RG_INLINE Flags operator<=(Batch x, Batch y) { return compare<_CMP_LE_OQ>(x, y); }
HESTON_RG_INLINE Flags equal(Batch x, Batch y) { return compare<_CMP_EQ_OQ>(x, y); }
#else
HESTON_RG_INLINE Flags operator<(Batch x, Batch y) { return {X86_REAL(_cmplt)(x.data, y.data)}; }
HESTON_RG_INLINE Flags operator<=(Batch x, Batch y) { return {X86_REAL(_cmple)(x.data, y.data)}; }
HESTON_RG_INLINE Flags equal(Batch x, Batch y) { return {X86_REAL(_cmpeq)(x.data, y.data)}; }
#endif

template <class U>
HESTON_RG_INLINE Integers<U> broadcast_bits(U x) {
  if constexpr (sizeof(U) == 4) {
    return {X86(_set1_epi32)(static_cast<int>(x))};
  } else {
#ifdef __AVX512F__
    return {_mm512_set1_epi64(static_cast<long long>(x))};
#else
    return {X86(_set1_epi64x)(static_cast<long long>(x))};
#endif
  }
}
template <class U>
HESTON_RG_INLINE Integers<U> operator+(Integers<U> x, Integers<U> y) {
  return {sizeof(U) == 4 ? X86(_add_epi32)(x.data, y.data) : X86(_add_epi64)(x.data, y.data)};
}
template <class U>
HESTON_RG_INLINE Integers<U> operator-(Integers<U> x, Integers<U> y) {
  return {sizeof(U) == 4 ? X86(_sub_epi32)(x.data, y.data) : X86(_sub_epi64)(x.data, y.data)};
}
template <class U>
HESTON_RG_INLINE Integers<U> operator&(Integers<U> x, Integers<U> y) {
  return {X86_WHOLE(_and)(x.data, y.data)};
}
template <class U>
HESTON_RG_INLINE Integers<U> operator|(Integers<U> x, Integers<U> y) {
  return {X86_WHOLE(_or)(x.data, y.data)};
}
template <class U>
HESTON_RG_INLINE Integers<U> operator^(Integers<U> x, Integers<U> y) {
  return {X86_WHOLE(_xor)(x.data, y.data)};
}
// Headers differ on whether the count has a sign, and a byte converts to either.
template <class U>
HESTON_RG_INLINE Integers<U> operator<<(Integers<U> x, std::uint8_t count) {
  return {sizeof(U) == 4 ? X86(_slli_epi32)(x.data, count) : X86(_slli_epi64)(x.data, count)};
}
template <class U>
HESTON_RG_INLINE Integers<U> operator>>(Integers<U> x, std::uint8_t count) {
  return {sizeof(U) == 4 ? X86(_srli_epi32)(x.data, count) : X86(_srli_epi64)(x.data, count)};
}

#undef X86
#undef X86_WHOLE
#undef X86_TYPE
#undef X86_REAL
#undef X86_REAL_MASK
#undef X86_REALS

}  // namespace heston_rg::detail::HESTON_RG_TARGET

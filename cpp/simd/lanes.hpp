// Several vector registers that move in step, so that one hides the latency of another.
// This and the *_kernels.hpp files are parts of kernels.cpp alone.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

#define HESTON_RG_INLINE [[gnu::always_inline]] static inline

namespace heston_rg::detail::HESTON_RG_TARGET {

#ifdef HESTON_RG_SINGLE
using Real = float;
using Bits = std::uint32_t;
#else
using Real = double;
using Bits = std::uint64_t;
#endif
using Batch = xsimd::batch<Real>;
using Words = xsimd::batch<Bits>;
using Size = std::size_t;
using In = const double*;
using Out = double*;

constexpr Size paths_per_word = 8 / sizeof(Real);
constexpr bool is_single = paths_per_word == 2;
constexpr int fraction_bits = is_single ? 23 : 52;

constexpr Size ways = 4;
constexpr Size batch_words = Batch::size / paths_per_word;
constexpr Size lane_count = ways * batch_words;  ///< In words of a row.
static_assert(row_granule % lane_count == 0);

/// A constant that depends on the precision.
constexpr double by_precision(double full, double single) { return is_single ? single : full; }

template <class Part>
struct Pack {
  Part a, b, c, d;
};
using Mask = Pack<Batch::batch_bool_type>;

struct Lanes : Pack<Batch> {
  Lanes() = default;
  // NOLINTBEGIN(*-explicit-*): formulas mix lanes and numbers.
  [[gnu::always_inline]] Lanes(const Pack<Batch>& parts) : Pack<Batch>(parts) {}
  [[gnu::always_inline]] Lanes(double x) : Lanes(Batch(static_cast<Real>(x))) {}
  // NOLINTEND(*-explicit-*)
  [[gnu::always_inline]] explicit Lanes(Batch x) : Pack<Batch>{x, x, x, x} {}
};

/// Applies a function of single registers to each register in turn.
template <class Function, class... Packs>
HESTON_RG_INLINE auto each(Function function, const Packs&... packs) {
  return Pack<decltype(function(packs.a...))>{function(packs.a...), function(packs.b...),
                                              function(packs.c...), function(packs.d...)};
}

// By memcpy, which may read a word as two floats.
HESTON_RG_INLINE Batch load_batch(In from) {
  Batch x;
  __builtin_memcpy(&x.data, from, sizeof x.data);
  return x;
}

HESTON_RG_INLINE void store_batch(Out to, Batch x) { __builtin_memcpy(to, &x.data, sizeof x.data); }

HESTON_RG_INLINE Lanes load(In from) {
  return Pack<Batch>{load_batch(from), load_batch(from + batch_words),
                     load_batch(from + 2 * batch_words), load_batch(from + 3 * batch_words)};
}

HESTON_RG_INLINE void store(Out to, const Lanes& x) {
  store_batch(to, x.a);
  store_batch(to + batch_words, x.b);
  store_batch(to + 2 * batch_words, x.c);
  store_batch(to + 3 * batch_words, x.d);
}

HESTON_RG_INLINE Lanes operator+(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return p + q; }, x, y);
}
HESTON_RG_INLINE Lanes operator-(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return p - q; }, x, y);
}
HESTON_RG_INLINE Lanes operator*(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return p * q; }, x, y);
}
HESTON_RG_INLINE Lanes operator/(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return p / q; }, x, y);
}
HESTON_RG_INLINE Mask operator<(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return p < q; }, x, y);
}
HESTON_RG_INLINE Mask operator<=(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return p <= q; }, x, y);
}
HESTON_RG_INLINE Mask equal(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return p == q; }, x, y);
}
HESTON_RG_INLINE Lanes fma(const Lanes& x, const Lanes& y, const Lanes& z) {
  return each([](Batch p, Batch q, Batch r) { return xsimd::fma(p, q, r); }, x, y, z);
}
/// z - x y
HESTON_RG_INLINE Lanes fnma(const Lanes& x, const Lanes& y, const Lanes& z) {
  return each([](Batch p, Batch q, Batch r) { return xsimd::fnma(p, q, r); }, x, y, z);
}
HESTON_RG_INLINE Lanes min(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return xsimd::min(p, q); }, x, y);
}
HESTON_RG_INLINE Lanes max(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return xsimd::max(p, q); }, x, y);
}
HESTON_RG_INLINE Lanes abs(const Lanes& x) {
  return each([](Batch p) { return xsimd::abs(p); }, x);
}
HESTON_RG_INLINE Lanes select(const Mask& mask, const Lanes& yes, const Lanes& no) {
  return each([](auto m, Batch p, Batch q) { return xsimd::select(m, p, q); }, mask, yes, no);
}
HESTON_RG_INLINE bool any(const Mask& mask) {
  return xsimd::any((mask.a | mask.b) | (mask.c | mask.d));
}
HESTON_RG_INLINE bool all(const Mask& mask) {
  return xsimd::all((mask.a & mask.b) & (mask.c & mask.d));
}
HESTON_RG_INLINE Batch fold(const Lanes& x) { return (x.a + x.b) + (x.c + x.d); }

HESTON_RG_INLINE Words to_words(Batch x) { return xsimd::bitwise_cast<Bits>(x); }
HESTON_RG_INLINE Batch from_words(Words x) { return xsimd::bitwise_cast<Real>(x); }

}  // namespace heston_rg::detail::HESTON_RG_TARGET

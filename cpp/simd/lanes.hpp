// Several vector registers that move in step, so that one hides the latency of another. Only
// kernels.cpp may include this file, or any header that is written on it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "simd/kernels.hpp"
#include "simd/registers.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

using In = const double*;
using Out = double*;

constexpr Size ways = 4;
constexpr Size lane_count = ways * batch_words;  ///< The words of a row that Lanes holds.
static_assert(row_granule % lane_count == 0);

template <class Part>
struct Pack {
  Part a, b, c, d;
};
using Mask = Pack<Flags>;

struct Lanes : Pack<Batch> {
  Lanes() = default;
  // NOLINTBEGIN(*-explicit-*): formulas mix lanes and numbers.
  HESTON_RG_ALWAYS_INLINE Lanes(const Pack<Batch>& parts) : Pack<Batch>(parts) {}
  HESTON_RG_ALWAYS_INLINE Lanes(double x) : Lanes(broadcast(static_cast<Real>(x))) {}
  // NOLINTEND(*-explicit-*)
  HESTON_RG_ALWAYS_INLINE explicit Lanes(Batch x) : Pack<Batch>{x, x, x, x} {}
};

/// Applies a function of single registers to each register in turn.
template <class Function, class... Packs>
HESTON_RG_INLINE auto each(Function function, const Packs&... packs) {
  return Pack<decltype(function(packs.a...))>{function(packs.a...), function(packs.b...),
                                              function(packs.c...), function(packs.d...)};
}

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
  return each([](Batch p, Batch q) { return equal(p, q); }, x, y);
}
HESTON_RG_INLINE Lanes fma(const Lanes& x, const Lanes& y, const Lanes& z) {
  return each([](Batch p, Batch q, Batch r) { return fma(p, q, r); }, x, y, z);
}
/// z - x y
HESTON_RG_INLINE Lanes fnma(const Lanes& x, const Lanes& y, const Lanes& z) {
  return each([](Batch p, Batch q, Batch r) { return fnma(p, q, r); }, x, y, z);
}
HESTON_RG_INLINE Lanes min(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return min(p, q); }, x, y);
}
HESTON_RG_INLINE Lanes max(const Lanes& x, const Lanes& y) {
  return each([](Batch p, Batch q) { return max(p, q); }, x, y);
}
HESTON_RG_INLINE Lanes abs(const Lanes& x) {
  return each([](Batch p) { return abs(p); }, x);
}
HESTON_RG_INLINE Lanes select(const Mask& mask, const Lanes& yes, const Lanes& no) {
  return each([](Flags m, Batch p, Batch q) { return select(m, p, q); }, mask, yes, no);
}
HESTON_RG_INLINE void add_to(Out row, const Lanes& x) { store(row, load(row) + x); }
HESTON_RG_INLINE bool any(const Mask& mask) { return any((mask.a | mask.b) | (mask.c | mask.d)); }
HESTON_RG_INLINE bool all(const Mask& mask) { return all((mask.a & mask.b) & (mask.c & mask.d)); }
HESTON_RG_INLINE Batch fold(const Lanes& x) { return (x.a + x.b) + (x.c + x.d); }

}  // namespace heston_rg::detail::HESTON_RG_TARGET

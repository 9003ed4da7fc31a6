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

using Batch = xsimd::batch<double>;
using Words = xsimd::batch<std::uint64_t>;
using Size = std::size_t;
using In = const double*;
using Out = double*;

constexpr Size ways = 4;
constexpr Size lane_count = ways * Batch::size;
static_assert(row_granule % lane_count == 0);

template <class Part>
struct Pack {
  Part a, b, c, d;
};
using Mask = Pack<Batch::batch_bool_type>;

struct Lanes : Pack<Batch> {
  // NOLINTBEGIN(*-explicit-*): formulas mix lanes and numbers.
  [[gnu::always_inline]] Lanes(const Pack<Batch>& parts) : Pack<Batch>(parts) {}
  [[gnu::always_inline]] Lanes(double x) : Pack<Batch>{x, x, x, x} {}
  // NOLINTEND(*-explicit-*)
};

/// Applies a function of single registers to each register in turn.
template <class Function, class... Packs>
HESTON_RG_INLINE auto each(Function function, const Packs&... packs) {
  return Pack<decltype(function(packs.a...))>{function(packs.a...), function(packs.b...),
                                              function(packs.c...), function(packs.d...)};
}

HESTON_RG_INLINE Lanes load(In from) {
  return Pack<Batch>{Batch::load_unaligned(from), Batch::load_unaligned(from + Batch::size),
                     Batch::load_unaligned(from + 2 * Batch::size),
                     Batch::load_unaligned(from + 3 * Batch::size)};
}

HESTON_RG_INLINE void store(Out to, const Lanes& x) {
  x.a.store_unaligned(to);
  x.b.store_unaligned(to + Batch::size);
  x.c.store_unaligned(to + 2 * Batch::size);
  x.d.store_unaligned(to + 3 * Batch::size);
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

HESTON_RG_INLINE Words to_words(Batch x) { return xsimd::bitwise_cast<std::uint64_t>(x); }
HESTON_RG_INLINE Batch from_words(Words x) { return xsimd::bitwise_cast<double>(x); }

}  // namespace heston_rg::detail::HESTON_RG_TARGET

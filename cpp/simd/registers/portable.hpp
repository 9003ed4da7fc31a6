// Registers of one word, in plain C++, for any processor. The other files of this folder give the
// same operations the same meaning, except that they may round fma and fnma only once.
#pragma once

#include <array>
#include <cmath>

#include "simd/registers/precision.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

struct Batch {
  std::array<Real, paths_per_word> data;
};
struct Flags {
  std::array<bool, paths_per_word> data;
};
template <class Unsigned>
struct Integers {
  std::array<Unsigned, 8 / sizeof(Unsigned)> data;
};

template <class Result, class Function, class... Registers>
HESTON_RG_INLINE Result by_element(Function function, Registers... registers) {
  Result result{};
  for (Size k = 0; k < result.data.size(); ++k) result.data[k] = function(registers.data[k]...);
  return result;
}

HESTON_RG_INLINE Batch broadcast(Real x) {
  return by_element<Batch>([x] { return x; });
}
HESTON_RG_INLINE Batch operator+(Batch x, Batch y) {
  return by_element<Batch>([](Real p, Real q) { return p + q; }, x, y);
}
HESTON_RG_INLINE Batch operator-(Batch x, Batch y) {
  return by_element<Batch>([](Real p, Real q) { return p - q; }, x, y);
}
HESTON_RG_INLINE Batch operator*(Batch x, Batch y) {
  return by_element<Batch>([](Real p, Real q) { return p * q; }, x, y);
}
HESTON_RG_INLINE Batch operator/(Batch x, Batch y) {
  return by_element<Batch>([](Real p, Real q) { return p / q; }, x, y);
}
HESTON_RG_INLINE Batch fma(Batch x, Batch y, Batch z) { return x * y + z; }
HESTON_RG_INLINE Batch fnma(Batch x, Batch y, Batch z) { return z - x * y; }
HESTON_RG_INLINE Batch abs(Batch x) {
  return by_element<Batch>([](Real p) { return std::abs(p); }, x);
}
HESTON_RG_INLINE Batch sqrt(Batch x) {
  return by_element<Batch>([](Real p) { return std::sqrt(p); }, x);
}
HESTON_RG_INLINE Real horizontal_sum(Batch x) {
  return is_single ? x.data.front() + x.data.back() : x.data.front();
}

HESTON_RG_INLINE Flags operator<(Batch x, Batch y) {
  return by_element<Flags>([](Real p, Real q) { return p < q; }, x, y);
}
HESTON_RG_INLINE Flags operator<=(Batch x, Batch y) {
  return by_element<Flags>([](Real p, Real q) { return p <= q; }, x, y);
}
HESTON_RG_INLINE Flags equal(Batch x, Batch y) {
  return by_element<Flags>([](Real p, Real q) { return p == q; }, x, y);
}
HESTON_RG_INLINE Flags operator|(Flags x, Flags y) {
  return by_element<Flags>([](bool p, bool q) { return p || q; }, x, y);
}
HESTON_RG_INLINE Flags operator&(Flags x, Flags y) {
  return by_element<Flags>([](bool p, bool q) { return p && q; }, x, y);
}
HESTON_RG_INLINE bool any(Flags x) { return x.data.front() || x.data.back(); }
HESTON_RG_INLINE bool all(Flags x) { return x.data.front() && x.data.back(); }
HESTON_RG_INLINE Batch select(Flags flags, Batch yes, Batch no) {
  return by_element<Batch>([](bool flag, Real p, Real q) { return flag ? p : q; }, flags, yes, no);
}
// Where either is NaN, these give x.
HESTON_RG_INLINE Batch min(Batch x, Batch y) { return select(y < x, y, x); }
HESTON_RG_INLINE Batch max(Batch x, Batch y) { return select(x < y, y, x); }

template <class U>
HESTON_RG_INLINE Integers<U> broadcast_bits(U x) {
  return by_element<Integers<U>>([x] { return x; });
}
template <class U>
HESTON_RG_INLINE Integers<U> operator+(Integers<U> x, Integers<U> y) {
  return by_element<Integers<U>>([](U p, U q) { return p + q; }, x, y);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator-(Integers<U> x, Integers<U> y) {
  return by_element<Integers<U>>([](U p, U q) { return p - q; }, x, y);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator&(Integers<U> x, Integers<U> y) {
  return by_element<Integers<U>>([](U p, U q) { return p & q; }, x, y);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator|(Integers<U> x, Integers<U> y) {
  return by_element<Integers<U>>([](U p, U q) { return p | q; }, x, y);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator^(Integers<U> x, Integers<U> y) {
  return by_element<Integers<U>>([](U p, U q) { return p ^ q; }, x, y);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator<<(Integers<U> x, int count) {
  return by_element<Integers<U>>([count](U p) { return p << count; }, x);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator>>(Integers<U> x, int count) {
  return by_element<Integers<U>>([count](U p) { return p >> count; }, x);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

// One vector register: a Batch of reals, the Flags of a comparison, or unsigned Integers.
#pragma once

#include <cstring>
#include <type_traits>

#if defined(HESTON_RG_PORTABLE)
#include "simd/registers/portable.hpp"
#elif defined(__aarch64__) || defined(_M_ARM64)
#include "simd/registers/neon.hpp"
#elif defined(__SSE2__) || defined(_M_X64)
#include "simd/registers/x86.hpp"
#else
#include "simd/registers/portable.hpp"
#endif

namespace heston_rg::detail::HESTON_RG_TARGET {

using Words = Integers<Bits>;
using LongWords = Integers<std::uint64_t>;

constexpr Size batch_words = sizeof(Batch) / 8;
constexpr Size batch_paths = sizeof(Batch) / sizeof(Real);

// These use memcpy, which needs no alignment and may read a word as two floats.
template <class Register = Batch>
HESTON_RG_INLINE Register load_batch(const void* from) {
  Register x;
  std::memcpy(&x.data, from, sizeof x.data);
  return x;
}

template <class Register>
HESTON_RG_INLINE void store_batch(void* to, Register x) {
  std::memcpy(to, &x.data, sizeof x.data);
}

template <class Register>
HESTON_RG_INLINE Words to_words(Register x) {
  return load_batch<Words>(&x.data);
}
HESTON_RG_INLINE Batch from_words(Words x) { return load_batch(&x.data); }

HESTON_RG_INLINE Batch operator-(Batch x, Real y) { return x - broadcast(y); }

template <class U>
HESTON_RG_INLINE Integers<U> operator+(Integers<U> x, std::type_identity_t<U> y) {
  return x + broadcast_bits(y);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator&(Integers<U> x, std::type_identity_t<U> y) {
  return x & broadcast_bits(y);
}
template <class U>
HESTON_RG_INLINE Integers<U> operator|(Integers<U> x, std::type_identity_t<U> y) {
  return x | broadcast_bits(y);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

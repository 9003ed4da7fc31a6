// The operations of portable.hpp on the 128-bit registers of 64-bit ARM.
#pragma once

#include <arm_neon.h>

#include "simd/registers/precision.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

// NEON_REAL(vaddq) is vaddq_f32 or vaddq_f64, and NEON_BITS(vandq) is vandq_u32 or vandq_u64.
#ifdef HESTON_RG_SINGLE
#define NEON_REAL(name) name##_f32
#define NEON_BITS(name) name##_u32
struct Batch {
  float32x4_t data;
};
struct Flags {
  uint32x4_t data;
};
HESTON_RG_INLINE uint32x4_t as_quarters(Flags x) { return x.data; }
#else
#define NEON_REAL(name) name##_f64
#define NEON_BITS(name) name##_u64
struct Batch {
  float64x2_t data;
};
struct Flags {
  uint64x2_t data;
};
HESTON_RG_INLINE uint32x4_t as_quarters(Flags x) { return vreinterpretq_u32_u64(x.data); }
#endif

HESTON_RG_INLINE Batch broadcast(Real x) { return {NEON_REAL(vdupq_n)(x)}; }
HESTON_RG_INLINE Batch operator+(Batch x, Batch y) { return {NEON_REAL(vaddq)(x.data, y.data)}; }
HESTON_RG_INLINE Batch operator-(Batch x, Batch y) { return {NEON_REAL(vsubq)(x.data, y.data)}; }
HESTON_RG_INLINE Batch operator*(Batch x, Batch y) { return {NEON_REAL(vmulq)(x.data, y.data)}; }
HESTON_RG_INLINE Batch operator/(Batch x, Batch y) { return {NEON_REAL(vdivq)(x.data, y.data)}; }
HESTON_RG_INLINE Batch fma(Batch x, Batch y, Batch z) {
  return {NEON_REAL(vfmaq)(z.data, x.data, y.data)};
}
HESTON_RG_INLINE Batch fnma(Batch x, Batch y, Batch z) {
  return {NEON_REAL(vfmsq)(z.data, x.data, y.data)};
}
HESTON_RG_INLINE Batch abs(Batch x) { return {NEON_REAL(vabsq)(x.data)}; }
HESTON_RG_INLINE Batch sqrt(Batch x) { return {NEON_REAL(vsqrtq)(x.data)}; }
HESTON_RG_INLINE Real horizontal_sum(Batch x) { return NEON_REAL(vaddvq)(x.data); }

HESTON_RG_INLINE Flags operator<(Batch x, Batch y) { return {NEON_REAL(vcltq)(x.data, y.data)}; }
HESTON_RG_INLINE Flags operator<=(Batch x, Batch y) { return {NEON_REAL(vcleq)(x.data, y.data)}; }
HESTON_RG_INLINE Flags equal(Batch x, Batch y) { return {NEON_REAL(vceqq)(x.data, y.data)}; }
HESTON_RG_INLINE Flags operator|(Flags x, Flags y) { return {NEON_BITS(vorrq)(x.data, y.data)}; }
HESTON_RG_INLINE Flags operator&(Flags x, Flags y) { return {NEON_BITS(vandq)(x.data, y.data)}; }
HESTON_RG_INLINE bool any(Flags x) { return vmaxvq_u32(as_quarters(x)) != 0; }
HESTON_RG_INLINE bool all(Flags x) { return vminvq_u32(as_quarters(x)) != 0; }
HESTON_RG_INLINE Batch select(Flags flags, Batch yes, Batch no) {
  return {NEON_REAL(vbslq)(flags.data, yes.data, no.data)};
}
// NEON's own minimum and maximum treat NaN in another way.
HESTON_RG_INLINE Batch min(Batch x, Batch y) { return select(y < x, y, x); }
HESTON_RG_INLINE Batch max(Batch x, Batch y) { return select(x < y, y, x); }

template <class Unsigned>
struct Integers;

// A shift by a negative count goes right.
#define NEON_INTEGERS(width, count)                                                        \
  template <>                                                                              \
  struct Integers<std::uint##width##_t> {                                                  \
    uint##width##x##count##_t data;                                                        \
    using Self = Integers;                                                                 \
    HESTON_RG_ALWAYS_INLINE Self operator+(Self y) const {                                 \
      return {vaddq_u##width(data, y.data)};                                               \
    }                                                                                      \
    HESTON_RG_ALWAYS_INLINE Self operator-(Self y) const {                                 \
      return {vsubq_u##width(data, y.data)};                                               \
    }                                                                                      \
    HESTON_RG_ALWAYS_INLINE Self operator&(Self y) const {                                 \
      return {vandq_u##width(data, y.data)};                                               \
    }                                                                                      \
    HESTON_RG_ALWAYS_INLINE Self operator|(Self y) const {                                 \
      return {vorrq_u##width(data, y.data)};                                               \
    }                                                                                      \
    HESTON_RG_ALWAYS_INLINE Self operator^(Self y) const {                                 \
      return {veorq_u##width(data, y.data)};                                               \
    }                                                                                      \
    HESTON_RG_ALWAYS_INLINE Self operator<<(int by) const {                                \
      return {vshlq_u##width(data, vdupq_n_s##width(by))};                                 \
    }                                                                                      \
    HESTON_RG_ALWAYS_INLINE Self operator>>(int by) const { return *this << -by; }         \
  };                                                                                       \
  HESTON_RG_INLINE Integers<std::uint##width##_t> broadcast_bits(std::uint##width##_t x) { \
    return {vdupq_n_u##width(x)};                                                          \
  }

NEON_INTEGERS(64, 2)
#ifdef HESTON_RG_SINGLE
NEON_INTEGERS(32, 4)
#endif

#undef NEON_REAL
#undef NEON_BITS
#undef NEON_INTEGERS

}  // namespace heston_rg::detail::HESTON_RG_TARGET

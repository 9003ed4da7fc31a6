// Forward differentiation: lanes that carry their derivatives by four inputs. They serve formulas
// that are templates on their type of number.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

struct Dual {
  Lanes value;
  Pack<Lanes> slopes{0.0, 0.0, 0.0, 0.0};

  // NOLINTBEGIN(*-explicit-*): formulas mix them with constants.
  HESTON_RG_ALWAYS_INLINE Dual(double x) : value(x) {}
  HESTON_RG_ALWAYS_INLINE Dual(const Lanes& x) : value(x) {}
  // NOLINTEND(*-explicit-*)
  HESTON_RG_ALWAYS_INLINE Dual(const Lanes& x, const Pack<Lanes>& by) : value(x), slopes(by) {}
};

/// The chain rule for a function of one number, and for one of two.
HESTON_RG_INLINE Dual chained(const Lanes& value, const Lanes& slope, const Dual& x) {
  return {value, each([&](const Lanes& dx) { return slope * dx; }, x.slopes)};
}
HESTON_RG_INLINE Dual chained(const Lanes& value, const Lanes& by_x, const Dual& x,
                              const Lanes& by_y, const Dual& y) {
  return {value, each([&](const Lanes& dx, const Lanes& dy) { return fma(by_x, dx, by_y * dy); },
                      x.slopes, y.slopes)};
}

HESTON_RG_INLINE Dual operator+(const Dual& x, const Dual& y) {
  return chained(x.value + y.value, 1.0, x, 1.0, y);
}
HESTON_RG_INLINE Dual operator-(const Dual& x, const Dual& y) {
  return chained(x.value - y.value, 1.0, x, -1.0, y);
}
HESTON_RG_INLINE Dual operator*(const Dual& x, const Dual& y) {
  return chained(x.value * y.value, y.value, x, x.value, y);
}
HESTON_RG_INLINE Dual fma(const Dual& x, const Dual& y, const Dual& z) { return x * y + z; }
HESTON_RG_INLINE Mask operator<(const Dual& x, const Dual& y) { return x.value < y.value; }
HESTON_RG_INLINE Mask operator<=(const Dual& x, const Dual& y) { return x.value <= y.value; }

/// Without this overload, two plain numbers could convert to either Lanes or Dual.
HESTON_RG_INLINE Lanes select(const Mask& mask, double yes, double no) {
  return select(mask, Lanes(yes), Lanes(no));
}
HESTON_RG_INLINE Dual select(const Mask& mask, const Dual& yes, const Dual& no) {
  return {select(mask, yes.value, no.value),
          each([&](const Lanes& p, const Lanes& q) { return select(mask, p, q); }, yes.slopes,
               no.slopes)};
}
HESTON_RG_INLINE Dual max(const Dual& x, const Dual& y) { return select(y < x, x, y); }
HESTON_RG_INLINE Dual min(const Dual& x, const Dual& y) { return select(x < y, x, y); }
HESTON_RG_INLINE Dual abs(const Dual& x) { return max(x, 0.0 - x); }

HESTON_RG_INLINE Dual reciprocal(const Dual& x) {
  const Lanes inverse = reciprocal(x.value);
  return chained(inverse, 0.0 - inverse * inverse, x);
}
HESTON_RG_INLINE Dual sqrt(const Dual& x) {
  const Lanes root = positive_sqrt(max(x.value, least_variance));
  return chained(root, 0.5 * reciprocal(root), x);
}
HESTON_RG_INLINE Dual decay(const Dual& x) {
  const Lanes value = decay(x.value);
  return select(Lanes(0.0) < value, chained(value, value, x), Dual(0.0));
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

// Filon's method on one panel: a function is interpolated once, and its product with exp(-i k u)
// is then integrated exactly for any k.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "process/log_sum.hpp"

namespace heston_rg::detail {

/// The degrees are these two and the power of 2 between them. Each reuses the points of the one
/// before.
inline constexpr std::size_t least_degree = 8;
inline constexpr std::size_t greatest_degree = 32;

/// Chebyshev's extreme points -cos(pi j / degree), for j from 0 to degree.
std::span<const double> panel_points(std::size_t degree);

/// The Legendre coefficients of the polynomial through values at the panel points.
std::vector<Complex> legendre_coefficients(std::span<const Complex> values);

/// exp(i omega x), for series up to a degree.
class Oscillation {
 public:
  Oscillation(std::size_t degree, double omega);

  /// The integral over [-1, 1] of its product with the sum of coefficients[l] P_l(x).
  [[nodiscard]] Complex integral(std::span<const Complex> coefficients) const;

 private:
  std::array<double, greatest_degree + 1> bessels_;
  double sign_;
};

}  // namespace heston_rg::detail

// Legendre polynomials and their quadrature rules on [-1, 1].
#pragma once

#include <cstddef>
#include <vector>

namespace heston_rg::detail {

/// P_0(x) ... P_degree(x).
std::vector<double> legendre_values(std::size_t degree, double x);

/// The nodes are in increasing order.
struct QuadratureRule {
  std::vector<double> nodes{};
  std::vector<double> weights{};
};

/// The Gauss-Legendre rule, which is exact up to degree 2 count - 1.
QuadratureRule gauss_rule(std::size_t count);

/// Radau's rule, whose last node is 1. It is exact up to degree 2 count - 2.
QuadratureRule radau_rule(std::size_t count);

}  // namespace heston_rg::detail

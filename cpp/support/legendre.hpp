// Legendre polynomials and their quadrature rules on [-1, 1].
#pragma once

#include <cstddef>
#include <vector>

namespace heston_rg::detail {

/// P_0(x) ... P_degree(x).
std::vector<double> legendre_values(std::size_t degree, double x);

/// Nodes increase.
struct QuadratureRule {
  std::vector<double> nodes{};
  std::vector<double> weights{};
};

/// Exact to degree 2 count - 1.
QuadratureRule gauss_rule(std::size_t count);

/// The last node is 1. Exact to degree 2 count - 2.
QuadratureRule radau_rule(std::size_t count);

}  // namespace heston_rg::detail

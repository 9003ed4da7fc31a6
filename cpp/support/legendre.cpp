#include "support/legendre.hpp"

#include <cmath>
#include <numbers>

namespace heston_rg::detail {
namespace {

// From the cosine guesses below, four steps already converge to rounding.
constexpr int newton_steps = 6;

// P_degree'(x) for |x| < 1, from the values up to that degree.
double slope(const std::vector<double>& p, std::size_t degree, double x) {
  return static_cast<double>(degree) * (p[degree - 1] - x * p[degree]) / (1 - x * x);
}

}  // namespace

std::vector<double> legendre_values(std::size_t degree, double x) {
  std::vector<double> p(degree + 1, 1.0);
  for (std::size_t l = 1; l <= degree; ++l) {
    const auto n = static_cast<double>(l);
    p[l] = l == 1 ? x : ((2 * n - 1) * x * p[l - 1] - (n - 1) * p[l - 2]) / n;
  }
  return p;
}

QuadratureRule gauss_rule(std::size_t count) {
  const auto n = static_cast<double>(count);
  QuadratureRule rule;
  for (std::size_t i = 0; i < count; ++i) {
    double x = -std::cos(std::numbers::pi * (static_cast<double>(i) + 0.75) / (n + 0.5));
    double derivative = 0;
    for (int step = 0; step < newton_steps; ++step) {
      const std::vector<double> p = legendre_values(count, x);
      derivative = slope(p, count, x);
      x -= p[count] / derivative;
    }
    rule.nodes.push_back(x);
    rule.weights.push_back(2 / ((1 - x * x) * derivative * derivative));
  }
  return rule;
}

QuadratureRule radau_rule(std::size_t count) {
  const auto n = static_cast<double>(count);
  QuadratureRule rule;
  for (std::size_t i = 0; i + 1 < count; ++i) {  // The roots of P_n - P_(n-1).
    double x = -std::cos(std::numbers::pi * (static_cast<double>(i) + 0.75) / n);
    std::vector<double> p;
    for (int step = 0; step < newton_steps; ++step) {
      p = legendre_values(count, x);
      x -= (p[count] - p[count - 1]) / (slope(p, count, x) - slope(p, count - 1, x));
    }
    rule.nodes.push_back(x);
    rule.weights.push_back((1 + x) / (n * n * p[count - 1] * p[count - 1]));
  }
  rule.nodes.push_back(1);
  rule.weights.push_back(2 / (n * n));
  return rule;
}

}  // namespace heston_rg::detail

#include "engines/fourier/filon.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "support/immortal.hpp"
#include "support/legendre.hpp"

namespace heston_rg::detail {
namespace {

using PerDegree = std::array<double, greatest_degree + 1>;

std::size_t level_of(std::size_t degree) { return degree / (2 * least_degree); }

PerDegree chebyshev_points(std::size_t degree) {
  PerDegree points{};
  for (std::size_t j = 0; j <= degree; ++j) {
    const double share = static_cast<double>(j) / static_cast<double>(degree);
    points[j] = std::sin(std::numbers::pi * (share - 0.5));
  }
  return points;
}

// The polynomial that is 1 at point j and 0 at the others.
double lagrange(std::size_t j, std::size_t degree, double x) {
  const std::span points = panel_points(degree);
  double numerator = 1;
  double denominator = 1;
  for (std::size_t i = 0; i <= degree; ++i) {
    if (i == j) continue;
    numerator *= x - points[i];
    denominator *= points[j] - points[i];
  }
  return numerator / denominator;
}

// Row j holds the Legendre coefficients of Lagrange's polynomial j, by an exact Gauss rule. The
// rows past the middle would be their mirror images.
std::vector<PerDegree> interpolation_matrix(std::size_t degree) {
  const QuadratureRule rule = gauss_rule(degree + 1);
  std::vector<PerDegree> rows(degree / 2 + 1);
  for (std::size_t g = 0; g <= degree; ++g) {
    const std::vector<double> p = legendre_values(degree, rule.nodes[g]);
    for (std::size_t j = 0; j < rows.size(); ++j) {
      const double weight = rule.weights[g] * lagrange(j, degree, rule.nodes[g]);
      for (std::size_t l = 0; l <= degree; ++l) {
        rows[j][l] += (static_cast<double>(l) + 0.5) * weight * p[l];
      }
    }
  }
  return rows;
}

// The spherical Bessel functions j_0(x) ... j_degree(x), for x >= 0, all from one recurrence:
// upwards while they oscillate, and otherwise downwards from where they vanish (Miller).
PerDegree spherical_bessels(std::size_t degree, double x) {
  PerDegree j{};
  if (x < 1e-8) return {1, x / 3};
  const double inverse = 1 / x;
  const double first = std::sin(x) * inverse;
  const double second = (first - std::cos(x)) * inverse;
  if (x > static_cast<double>(degree)) {
    j[0] = first;
    j[1] = second;
    for (std::size_t l = 1; l < degree; ++l) {
      j[l + 1] = static_cast<double>(2 * l + 1) * inverse * j[l] - j[l - 1];
    }
    return j;
  }
  double above = 0;
  double here = 1;
  for (int l = 16 + static_cast<int>(2 * x); l > 0; --l) {
    const double below = (2 * l + 1) * inverse * here - above;
    above = here;
    here = below;
    if (const auto index = static_cast<std::size_t>(l - 1); index <= degree) j[index] = here;
  }
  const double scale = std::abs(first) > std::abs(second) ? first / j[0] : second / j[1];
  for (double& value : j) value *= scale;
  return j;
}

}  // namespace

std::span<const double> panel_points(std::size_t degree) {
  static const std::array points{chebyshev_points(least_degree), chebyshev_points(2 * least_degree),
                                 chebyshev_points(greatest_degree)};
  return std::span(points.at(level_of(degree))).first(degree + 1);
}

std::vector<Complex> legendre_coefficients(std::span<const Complex> values) {
  static const auto& matrices = *immortal(std::array{interpolation_matrix(least_degree),
                                                     interpolation_matrix(2 * least_degree),
                                                     interpolation_matrix(greatest_degree)});
  const std::size_t degree = values.size() - 1;
  const std::size_t middle = degree / 2;
  const auto& rows = matrices.at(level_of(degree));
  std::array<std::array<Complex, greatest_degree / 2>, 2> by_parity;
  for (std::size_t j = 0; j < middle; ++j) {
    by_parity[0][j] = values[j] + values[degree - j];
    by_parity[1][j] = values[j] - values[degree - j];
  }
  std::vector<Complex> coefficients(degree + 1);
  for (std::size_t l = 0; l <= degree; ++l) {
    Complex sum = l % 2 == 0 ? rows[middle][l] * values[middle] : 0;
    for (std::size_t j = 0; j < middle; ++j) sum += rows[j][l] * by_parity[l % 2][j];
    coefficients[l] = sum;
  }
  return coefficients;
}

Oscillation::Oscillation(std::size_t degree, double omega)
    : bessels_(spherical_bessels(degree, std::abs(omega))), sign_(std::copysign(1.0, omega)) {}

// P_l contributes 2 i^l j_l(omega).
Complex Oscillation::integral(std::span<const Complex> coefficients) const {
  std::array<Complex, 4> by_power{};
  for (std::size_t l = 0; l < coefficients.size(); ++l)
    by_power[l % 4] += bessels_[l] * coefficients[l];
  const Complex i{0, sign_};
  return 2.0 * (by_power[0] - by_power[2] + i * (by_power[1] - by_power[3]));
}

}  // namespace heston_rg::detail

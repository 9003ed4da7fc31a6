#include "models/multi_asset/corner.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace heston_rg::detail {
namespace {

// With d the mean of the degrees of freedom, the share is
//
//   exp(-strength exp(-fading d) (1 - correlation + unlikeness log(d1 / d2)^2)^roughness).
//
// The numbers are fitted so that the step gives returns their stationary correlation, as a finite
// difference solution of the two variances' equation has it, for d from 0.1 to 1.5 and correlations
// from 0.5 to 0.99.
constexpr double strength = 2.2, fading = 2.3, unlikeness = 0.2, roughness = 0.45;
// These keep the log finite for a variance that has no inflow, or no volatility.
constexpr double least_corner_degrees = 0.01, most_corner_degrees = 100;
// Identical assets must stay identical, though their correlation of 1 has been rounded.
constexpr double twin_distance = 1e-12;

}  // namespace

double Corner::trend_share() const {
  const double first = std::clamp(first_degrees, least_corner_degrees, most_corner_degrees);
  const double second = std::clamp(second_degrees, least_corner_degrees, most_corner_degrees);
  const double distance = 1 - correlation + unlikeness * std::pow(std::log(first / second), 2);
  if (distance < twin_distance) return 1;
  return std::exp(-strength * std::exp(-fading * (first + second) / 2) *
                  std::pow(distance, roughness));
}

// The roots of the variances move in a wedge of the angle acos(-correlation). This formula is exact
// for independent variances, and for d = 1, where they are reflected Brownian motions. At d = 0.32
// and a correlation of 0.95 it gives 0.43, and the measured order is 0.5.
double Corner::order() const {
  const double angle = std::acos(-std::clamp(correlation, 0.0, 1.0));
  return (first_degrees + second_degrees) / 2 + std::numbers::pi / angle - 1;
}

}  // namespace heston_rg::detail

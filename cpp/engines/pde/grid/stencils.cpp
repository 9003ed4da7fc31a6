#include "engines/pde/grid/stencils.hpp"

#include <cmath>

namespace heston_rg::detail::pde {
namespace {

// Over a shorter span of log spots a polynomial is as good as the exponential, and their difference
// is lost to rounding.
constexpr double least_fitted_span = 0.1;

/// Also gives the weights of the highest divided difference, which is 0 on every lower power.
Stencil lagrange_stencil(std::span<const double> nodes, Window window, double point,
                         std::array<double, most_stencil_nodes>& highest) {
  Stencil stencil{window};
  const double* own = nodes.data() + window.first;
  for (std::size_t k = 0; k < window.count; ++k) {
    std::array<double, 3> taylor{1, 0, 0};  // Of the product of (x - node) over the other nodes.
    double divisor = 1;
    for (std::size_t m = 0; m < window.count; ++m) {
      if (m == k) continue;
      const double gap = point - own[m];
      taylor = {taylor[0] * gap, taylor[1] * gap + taylor[0], taylor[2] * gap + taylor[1]};
      divisor *= own[k] - own[m];
    }
    highest[k] = 1 / divisor;
    stencil.weights[0][k] = taylor[0] * highest[k];
    stencil.weights[1][k] = taylor[1] * highest[k];
    stencil.weights[2][k] = 2 * taylor[2] * highest[k];
  }
  return stencil;
}

}  // namespace

Stencil polynomial_stencil(std::span<const double> nodes, Window window, double point) {
  std::array<double, most_stencil_nodes> highest{};
  return lagrange_stencil(nodes, window, point, highest);
}

Stencil mapped_stencil(std::span<const double> coordinates, std::span<const double> nodes,
                       Window window, double coordinate) {
  Stencil stencil = polynomial_stencil(coordinates, window, coordinate);
  auto& [value, first, second] = stencil.weights;
  double slope = 0;
  double bend = 0;
  for (std::size_t k = 0; k < window.count; ++k) {
    slope += first[k] * (nodes[window.first + k] - nodes[window.first]);
    bend += second[k] * (nodes[window.first + k] - nodes[window.first]);
  }
  const double inverse = 1 / slope;
  for (std::size_t k = 0; k < window.count; ++k) {
    first[k] *= inverse;
    second[k] = (second[k] - bend * first[k]) * inverse * inverse;
  }
  return stencil;
}

Stencil log_spot_stencil(std::span<const double> nodes, std::span<const double> spots,
                         Window window, double point, double spot) {
  std::array<double, most_stencil_nodes> highest{};
  Stencil stencil = lagrange_stencil(nodes, window, point, highest);
  if (nodes[window.end() - 1] - nodes[window.first] < least_fitted_span) return stencil;
  const auto on_spots = [&](const auto& weights) {
    double sum = 0;
    for (std::size_t k = 0; k < window.count; ++k) sum += weights[k] * spots[window.first + k];
    return sum;
  };
  const double inverse = 1 / on_spots(highest);
  for (auto& weights : stencil.weights) {
    const double lack = (spot - on_spots(weights)) * inverse;
    for (std::size_t k = 0; k < window.count; ++k) weights[k] += lack * highest[k];
  }
  return stencil;
}

double place_of(std::span<const double> nodes, Window allowed, double point) {
  constexpr double rounding = 1e-12;
  if (point <= nodes[allowed.first] + rounding) return -HUGE_VAL;
  if (point >= nodes[allowed.end() - 1] - rounding) return HUGE_VAL;
  const Stencil stencil = polynomial_stencil(nodes, window_around(nodes, allowed, point, 4), point);
  double place = static_cast<double>(stencil.window.first);
  for (std::size_t k = 1; k < stencil.window.count; ++k)
    place += stencil.weights[0][k] * static_cast<double>(k);
  return place;
}

Window window_around(std::span<const double> nodes, Window allowed, double point,
                     std::size_t count) {
  count = std::min(count, allowed.count);
  const auto next =
      static_cast<std::size_t>(std::ranges::upper_bound(nodes, point) - nodes.begin());
  return {std::clamp(std::max(next, count / 2) - count / 2, allowed.first, allowed.end() - count),
          count};
}

}  // namespace heston_rg::detail::pde

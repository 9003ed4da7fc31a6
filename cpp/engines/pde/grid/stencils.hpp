// The weights that give a value or a derivative from a few uneven nodes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

namespace heston_rg::detail::pde {

inline constexpr std::size_t most_stencil_nodes = 6;

/// Consecutive nodes.
struct Window {
  std::size_t first{};
  std::size_t count{};
  [[nodiscard]] std::size_t end() const { return first + count; }
};

struct Stencil {
  Window window{};
  /// For the value, the first and the second derivative.
  std::array<std::array<double, most_stencil_nodes>, 3> weights{};

  /// The weight of any node.
  [[nodiscard]] double of(std::size_t order, std::size_t node) const {
    return node - window.first < window.count ? weights[order][node - window.first] : 0;
  }
};

/// Exact on polynomials.
Stencil polynomial_stencil(std::span<const double> nodes, Window window, double point);

/// Differences in another coordinate, turned into derivatives along the axis that it maps to. Where
/// cells grow fast, a price is far closer to a polynomial in the coordinate than in the axis.
Stencil mapped_stencil(std::span<const double> coordinates, std::span<const double> nodes,
                       Window window, double coordinate);

/// Exact on exp(x) in place of the highest power, so that a forward is priced right even where
/// cells are long. `spots` and `spot` are proportional to the exponentials of the nodes and point.
Stencil log_spot_stencil(std::span<const double> nodes, std::span<const double> spots,
                         Window window, double point, double spot);

/// So many nodes around a point, or fewer if `allowed` has no more.
Window window_around(std::span<const double> nodes, Window allowed, double point,
                     std::size_t count);

/// The fractional index of a point among the nodes. It is infinite at or beyond the allowed ones.
double place_of(std::span<const double> nodes, Window allowed, double point);

/// The nodes from `below` under a node to `above` over it, as far as they are allowed.
inline Window window_at(Window allowed, std::size_t node, std::size_t below, std::size_t above) {
  const std::size_t first = std::max(node, allowed.first + below) - below;
  return {first, std::min(node + above + 1, allowed.end()) - first};
}

/// The share of a drift's difference that is taken upwind. A central difference would oscillate
/// where the cell's Peclet number is above 2.
inline double upwind_share(double drift, double cell, double diffusion) {
  const double carried = std::abs(drift) * cell;
  return carried > 2 * diffusion ? 1 - 2 * diffusion / carried : 0;
}

}  // namespace heston_rg::detail::pde

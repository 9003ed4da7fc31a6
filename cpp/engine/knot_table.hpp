// The numbers that every path of a scenario shares.
#pragma once

#include <array>
#include <vector>

#include "engine/portfolio.hpp"
#include "grids/grid.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t slope_periods = 16;

/// Of one asset.
struct KnotTable {
  /// Per knot: log S less the random part, and the deterministic log discount.
  std::vector<double> carries{};
  std::vector<double> log_discounts{};
  /// For bridges: variance_slope over equal periods of the horizon.
  std::array<double, slope_periods> variance_slopes{};
};

KnotTable tabulate(const Scenario& scenario, std::size_t asset, const Portfolio& portfolio,
                   const Grid& grid);

}  // namespace heston_rg::detail

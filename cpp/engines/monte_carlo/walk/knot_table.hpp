// The numbers that every path of a variant shares.
#pragma once

#include <array>
#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t slope_periods = 16;

/// Of one asset.
struct KnotTable {
  const Market* market{};
  double jump_variance_rate{};  ///< This and the next as in PathRows.
  double jump_drift{};
  /// Over a step of length h from 0 to 0, the variance integrates to at least this times h^2 / 6.
  double least_inflow{};
  /// Per knot: log S less the random part, and the deterministic log discount.
  std::vector<double> carries{};
  std::vector<double> log_discounts{};
  /// For bridges: variance_slope over equal periods of the horizon.
  std::array<double, slope_periods> variance_slopes{};
};

KnotTable tabulate(const ModelVariant& variant, std::size_t asset, const Valuation& valuation,
                   const Grid& grid);

}  // namespace heston_rg::detail

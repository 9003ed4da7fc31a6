// The deterministic numbers that all paths of one asset share under one variant of the model.
#pragma once

#include <array>
#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {

/// The horizon is cut into this many equal periods, each with its own variance_slope.
inline constexpr std::size_t slope_periods = 16;

/// The fields that come from square-root factors are 0 under any other model. Its Brownian bridges
/// then hold the variance constant within a step, an error that vanishes as the steps get shorter.
struct KnotTable {
  const Market* market{};
  double jump_variance_rate{};  ///< The mean of the squared log jumps, per year.
  double jump_drift{};          ///< The jumps' compensator, per year.
  /// A bridge over a step of length h gets a variance of at least this times h^2 / 6.
  double least_inflow{};
  /// Per knot: the deterministic part of the log spot, and that of the log discount factor.
  std::vector<double> carries{};
  std::vector<double> log_discounts{};
  /// For bridges: how much the variance rises with the log spot, in each period.
  std::array<double, slope_periods> variance_slopes{};
};

KnotTable tabulate(const ModelVariant& variant, std::size_t asset, const Valuation& valuation,
                   const Grid& grid);

}  // namespace heston_rg::detail

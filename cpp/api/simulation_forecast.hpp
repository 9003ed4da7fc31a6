// What a simulation of one contract would roughly take, before any of it is set up.
#pragma once

#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// The size of a contract, of which the default tolerance is a share.
double notional_of(const Request& request, std::size_t contract);

/// Whether no simulation can price it, as with a barrier that can be exercised at any time.
bool needs_grid(const TermSheet& sheet);

struct SimulationForecast {
  double work{};       ///< To reach the tolerance.
  double least_tol{};  ///< What the limits on paths and on rules of exercise allow.
};
/// The tolerance is that of a price.
SimulationForecast forecast_simulation(const Request& request, std::size_t contract, double tol,
                                       bool for_greeks);

}  // namespace heston_rg::detail

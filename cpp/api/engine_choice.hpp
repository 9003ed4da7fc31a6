// Gives each contract of a call to an engine, and runs those that need no paths. Under "auto" a
// formula comes first, then a grid for as long as it costs less than a simulation would.
#pragma once

#include "engines/measures.hpp"
#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// For each contract, one estimate for each measure; or none, if the contract is to be simulated.
/// It refuses an engine that was named and cannot price a contract, and warns of a missed
/// tolerance.
std::vector<std::vector<Estimate>> estimate_without_paths(const Request& request,
                                                          const std::vector<Measure>& measures);

}  // namespace heston_rg::detail

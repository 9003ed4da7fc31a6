// Gives each contract of a call to an engine, and runs those that need no paths. Under "auto" a
// formula comes first, then a grid for as long as it costs less than a simulation would.
#pragma once

#include "engines/measures.hpp"
#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// For each contract, one estimate for each measure; or none, if the contract is to be simulated.
/// It refuses an engine that was named and cannot price a contract, and warns of a missed
/// tolerance. If Greeks follow the price, the tolerance is for the price alone.
std::vector<std::vector<Estimate>> estimate_without_paths(const Request& request,
                                                          const std::vector<Measure>& measures);

/// The same for one contract of one output, with an entry for each spot, from one solve on a grid.
/// It is empty if another engine is to be used. Every spot must be one that `shares_solve`.
std::vector<Estimate> estimate_at_spots(const Request& request,
                                        const std::vector<Measure>& measures,
                                        const std::vector<double>& spots);

/// The engine that the options name or imply, which may be `automatic`.
Engine engine_asked(const Options& options);

/// The engine that work must take if it cannot change its mind: the first that is allowed and can
/// price the request's one contract, of a formula, a grid and a simulation.
Engine first_suitable_engine(const Request& request);

}  // namespace heston_rg::detail

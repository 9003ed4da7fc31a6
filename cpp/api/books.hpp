// What a report asks of one trade: its price and some Greeks, from the same grids or paths.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "heston_rg/heston_rg.hpp"
#include "process/process.hpp"

namespace heston_rg::detail {

/// The price, to the tolerance, and then one estimate for each name: a field of Greeks, or a
/// parameter. The contract has one output. The guide, which may be null, is the plan of its price
/// under another scenario, whose grids it takes where it can.
std::vector<Estimate> price_with_greeks(const std::shared_ptr<const Process>& process,
                                        const Contract& contract,
                                        const std::vector<std::string>& names,
                                        const Options& options,
                                        const std::shared_ptr<const Plan>& guide);

struct Ladder {
  std::vector<std::size_t> spots{};   ///< The places of those that one solve has served.
  std::vector<Estimate> estimates{};  ///< As above, with one entry for each of those.
};

/// The same at other spots, as far as one solve on a grid is the quickest way to them. The names
/// must be Greeks that a grid shows: those in the spot, the volatility and time.
Ladder price_ladder(const std::shared_ptr<const Process>& process, const Contract& contract,
                    const std::vector<std::string>& names, const std::vector<double>& spots,
                    const Options& options, const std::shared_ptr<const Plan>& guide);

}  // namespace heston_rg::detail

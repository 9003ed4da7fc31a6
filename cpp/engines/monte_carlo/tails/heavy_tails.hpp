// Which tails of a payoff a plain sample would miss, and which leave it without a price.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"

namespace heston_rg::detail {

/// Those of one contract. Refuses a contract whose price is infinite, or out of a sample's reach
/// under any measure.
std::vector<Tail> heavy_tails(const Valuation& valuation, std::size_t contract, double max_seconds);

/// Those of all contracts.
std::vector<Tail> heavy_tails(const Valuation& valuation, double max_seconds);

}  // namespace heston_rg::detail

// Finds the tails of a payoff that a plain sample would miss, and those that make its price
// infinite.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"

namespace heston_rg::detail {

/// The heavy tails of one contract. It refuses a contract whose price is infinite, or out of a
/// sample's reach under any measure. A model without square-root factors is not examined.
std::vector<Tail> heavy_tails(const Valuation& valuation, std::size_t contract, double max_seconds);

/// The heavy tails of all contracts. If there are too many, an evenly spaced selection is kept.
std::vector<Tail> heavy_tails(const Valuation& valuation, double max_seconds);

}  // namespace heston_rg::detail

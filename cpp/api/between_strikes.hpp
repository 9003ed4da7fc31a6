// The price of a Bermudan or American option is monotone and convex in its strike, under any model.
// So if max_seconds leaves no time for a strike, the prices at the other strikes bound its price.

#pragma once

#include <optional>
#include <vector>

#include "heston_rg/contracts.hpp"
#include "heston_rg/estimate.hpp"

namespace heston_rg::detail {

/// The strikes of a Bermudan or an American. Empty for any other contract.
std::vector<double> strikes_with_rights(const Contract& contract);

/// The indices of the strikes in the order to price them: lowest, highest, then by bisection.
std::vector<std::size_t> bisecting_order(const std::vector<double>& strikes);

/// An estimate for each strike. The lowest and the highest must have been priced.
std::vector<Estimate> with_gaps_filled(const std::vector<double>& strikes,
                                       const std::vector<std::optional<Estimate>>& priced);

}  // namespace heston_rg::detail

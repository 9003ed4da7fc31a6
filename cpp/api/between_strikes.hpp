// The price of a Bermudan or American option is monotone and convex in its strike, under any model.
// So the strikes that max_seconds left no time for lie between bounds that the others give.

#pragma once

#include <optional>
#include <vector>

#include "heston_rg/contracts.hpp"
#include "heston_rg/estimate.hpp"

namespace heston_rg::detail {

/// Those of a Bermudan or an American; none for any other contract.
std::vector<double> strikes_with_rights(const Contract& contract);

/// The places of the lowest and the highest strike, then of those that halve the gaps so far.
std::vector<std::size_t> bisecting_order(const std::vector<double>& strikes);

/// An estimate for each strike. The lowest and the highest must have been priced.
std::vector<Estimate> with_gaps_filled(const std::vector<double>& strikes,
                                       const std::vector<std::optional<Estimate>>& priced);

}  // namespace heston_rg::detail

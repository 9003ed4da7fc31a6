// The size of a contract in money, of which its default tolerance is a share.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// The size of each contract in the request's valuation. If a contract states none, it is measured
/// on a few paths, which are the same for every seed.
std::vector<double> notionals_of(const Request& request, const Valuation& valuation);

}  // namespace heston_rg::detail

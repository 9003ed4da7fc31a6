// The size of a contract in money, of which its default tolerance is a share.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// Per contract of the request, whose valuation this is. A size that a contract does not state is
/// measured on a few paths, which are the same for every seed.
std::vector<double> notionals_of(const Request& request, const Valuation& valuation);

}  // namespace heston_rg::detail

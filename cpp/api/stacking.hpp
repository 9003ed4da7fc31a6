// One estimate out of several.

#pragma once

#include <vector>

#include "heston_rg/estimate.hpp"

namespace heston_rg::detail {

/// Its entries go by strike, and then by these parts. A term that a part lacks adds 0 to it.
Estimate stacked(const std::vector<Estimate>& parts);

}  // namespace heston_rg::detail

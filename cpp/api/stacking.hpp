// Merges several estimates into one.

#pragma once

#include <vector>

#include "heston_rg/estimate.hpp"

namespace heston_rg::detail {

/// The entries are ordered by strike, and then by part. A term that a part lacks counts as 0.
Estimate stacked(const std::vector<Estimate>& parts);

}  // namespace heston_rg::detail

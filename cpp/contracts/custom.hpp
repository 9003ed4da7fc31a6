#pragma once

#include "heston_rg/contracts.hpp"

namespace heston_rg::detail {

/// Records the spot and the variance at the times, and pays what the contract's function makes of
/// them. Without a function the table is only there to be read.
Program recording(const Custom& contract, std::size_t assets);

}  // namespace heston_rg::detail

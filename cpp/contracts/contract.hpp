#pragma once

#include "heston_rg/contracts.hpp"

namespace heston_rg::detail {

/// Checks the contract, and that it suits a model of this many assets.
Program program_of(const Contract& contract, std::size_t assets);

/// Checks the contract alone.
Program program_of(const Contract& contract);

}  // namespace heston_rg::detail

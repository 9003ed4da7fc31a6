#pragma once

#include "heston_rg/contracts.hpp"

namespace heston_rg::detail {

/// Checks the contract.
Program program_of(const Contract& contract);

}  // namespace heston_rg::detail

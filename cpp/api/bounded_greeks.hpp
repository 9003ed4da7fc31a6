// The Greeks of a contract with rights: those of its policy, widened by what a better one could
// change.

#pragma once

#include <vector>

#include "api/derivatives.hpp"
#include "api/in_parts.hpp"

namespace heston_rg::detail {

/// Of the request's only contract.
std::vector<Estimate> differentiate_with_rights(const Request& request, const Choice& choose);

}  // namespace heston_rg::detail

// The Greeks of a contract with early exercise. They are computed under the fitted exercise policy,
// and their intervals are widened by what a better policy could change.

#pragma once

#include <vector>

#include "api/derivatives.hpp"
#include "api/in_parts.hpp"

namespace heston_rg::detail {

/// The request must have exactly one contract.
std::vector<Estimate> differentiate_with_rights(const Request& request, const Choice& choose);

}  // namespace heston_rg::detail

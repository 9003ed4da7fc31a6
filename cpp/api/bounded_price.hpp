// The price of a contract with rights, between two bounds.

#pragma once

#include <array>
#include <vector>

#include "api/in_parts.hpp"

namespace heston_rg::detail {

/// The rights that one output has today.
std::vector<RightToday> rights_today(const Request& request, std::size_t contract,
                                     std::size_t output);

/// What the contract is worth if they lapse, with the bracket's allowances.
PartRun price_if_held(const Request& request, std::size_t contract, const Bracket& bracket,
                      const Options& options);

/// For a call in which some contract has rights.
std::vector<Estimate> price_with_rights(const Request& request);

}  // namespace heston_rg::detail

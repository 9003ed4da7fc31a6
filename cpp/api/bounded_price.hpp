// The price of a contract with early exercise, between a lower and an upper bound.

#pragma once

#include <array>
#include <vector>

#include "api/in_parts.hpp"

namespace heston_rg::detail {

/// The rights to exercise one output today.
std::vector<RightToday> rights_today(const Request& request, std::size_t contract,
                                     std::size_t output);

/// The price if nobody exercises today, with its interval widened by the bracket's gaps.
PartRun price_if_held(const Request& request, std::size_t contract, const Bracket& bracket,
                      const Options& options);

/// Prices a call in which at least one contract has early exercise.
std::vector<Estimate> price_with_rights(const Request& request);

}  // namespace heston_rg::detail

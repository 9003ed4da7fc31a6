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

/// Simulates some of a call's contracts, and leaves the estimates of the others empty. Each strike
/// with early exercise is a part of its own, and all other contracts make one part.
std::vector<Estimate> price_in_parts(const Request& request,
                                     const std::vector<std::size_t>& chosen);

}  // namespace heston_rg::detail

// Carries out a plan and reports it.
#pragma once

#include "pricing/planner.hpp"

namespace heston_rg::detail {

/// One estimate per combination and contract, in the portfolio's order.
std::vector<Estimate> estimate(Run& run, Plan plan);

}  // namespace heston_rg::detail

// Carries out a plan and reports it.
#pragma once

#include "execution/scheduler.hpp"
#include "planning/plan.hpp"

namespace heston_rg::detail {

/// One estimate per combination and contract, in the portfolio's order.
std::vector<Estimate> run_plan(const Plan& plan, const Request& request, Scheduler& scheduler);

}  // namespace heston_rg::detail

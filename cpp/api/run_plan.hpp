// Carries out a plan and reports it.
#pragma once

#include <string>
#include <vector>

#include "engines/monte_carlo/errors/plan.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"

namespace heston_rg::detail {

inline constexpr const char* usual_limits = "the limits on n, paths, kernel nodes and precision";

/// One estimate per combination and contract, in the valuation's order.
std::vector<Estimate> run_plan(const Plan& plan, const Request& request, Scheduler& scheduler);

// The parts of that, for a caller who changes the estimates before they are judged.
std::vector<Estimate> complete_plan(const Plan& plan, const Request& request, Scheduler& scheduler);
/// Whether max_seconds is what kept a run from its goal.
bool is_late(const Plan& plan, const Request& request, const Scheduler& scheduler);
/// `limit` names what stopped it, unless that was max_seconds.
void warn_of_shortfall(const Request& request, const std::vector<Estimate>& estimates, bool late,
                       bool bias_confirmed, const std::string& limit = usual_limits);
/// Without variance reduction, paths are not drawn towards a heavy tail.
void distrust_heavy_tails(const Request& request, const Valuation& valuation,
                          std::vector<Estimate>& estimates);

}  // namespace heston_rg::detail

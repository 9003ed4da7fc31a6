// Tells the caller why an estimate has not converged.
#pragma once

#include "engines/monte_carlo/simulation_engine.hpp"

namespace heston_rg::detail {

struct Shortfall {
  bool is_late{};  ///< This and the next are as in Outcome.
  bool is_trusted = true;
  /// What stopped the run, unless that was max_seconds.
  std::string limit = "the limits on n, paths, kernel nodes and precision";
};

/// Warns that the goal was not reached, unless all estimates have converged.
void warn_of_shortfall(const Request& request, const std::vector<Estimate>& estimates,
                       const Shortfall& shortfall);

/// Without variance reduction, paths are not drawn towards a heavy tail and may miss it. In that
/// case this warns, and marks the estimate as not converged.
void distrust_heavy_tails(const Request& request, const Valuation& valuation,
                          std::vector<Estimate>& estimates);

/// Simulates, and gives both warnings.
std::vector<Estimate> estimate_and_warn(const RunSetup& setup, Scheduler& scheduler);

}  // namespace heston_rg::detail

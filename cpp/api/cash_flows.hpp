// The present value of each date's flows, and the chance that a contract ends on that date.
//
// Both come from one device. A counter is an amount that precedes a date's events and is never
// discounted, so its value is the chance that the contract reaches the date. With n dates, the
// results are n present values and, if the contract can end early, n chances of ending and the
// expected life. The chances are in units of the contract's size and the life in those of its size
// per last date, so that one tolerance serves them all.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

struct FlowPlan {
  std::vector<double> dates{};
  bool can_end_early{};
  double size{};
  /// The results, if a grid has given them all from one solve.
  std::vector<Estimate> estimates{};
  /// Else a program with one output for each result.
  std::optional<Program> program{};
  bool is_simulated{};  ///< A grid was tried, and has given way to a simulation.
};

/// For one output of a contract. It refuses early exercise where no grid applies.
FlowPlan plan_cash_flows(const std::shared_ptr<const Process>& process, const Contract& contract,
                         std::size_t output, const Options& given);

}  // namespace heston_rg::detail

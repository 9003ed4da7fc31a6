// Replaces the hit of a barrier by its probability. A flow f that depends on one knock becomes
//
//   f(hit) + P(no hit) (f(no hit) - f(hit)).
#pragma once

#include <map>
#include <vector>

#include "engines/monte_carlo/smoothing/branches.hpp"
#include "program/analysis/exits.hpp"

namespace heston_rg::detail {

/// A condition that is `on_exit` if one of the exits happens, and else the opposite.
struct KnockCondition {
  bool on_exit{};
  std::vector<Exit> exits{};
};
using Knocks = std::map<NodeId, KnockCondition>;

/// Every barrier that is watched continuously; or with `on_dates`, the main one that is watched on
/// dates.
Knocks find_knocks(const Graph& graph, const ExitFinder& finder, bool on_dates);

/// The probability is that of a Brownian bridge, or for a barrier on dates that of a Survivor.
void average_over_knocks(Graph& graph, const Process& today, const Knocks& knocks, Flows& flows);

}  // namespace heston_rg::detail

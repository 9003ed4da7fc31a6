// Makes cash flows continuous in the path, so that they can be differentiated path by path.
//
// A condition that holds if the spot leaves some corridors splits a flow in two: its value given an
// exit, and the difference on a path that a Survivor keeps inside. Each part is split in turn.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// What each event pays on each path: one formula for every output, or one for all.
using Flows = std::vector<std::vector<NodeId>>;

/// Whether one of these formulas may be discontinuous: it has a condition, a Custom payoff or a
/// decision to exercise.
bool can_jump(const Graph& graph, const std::vector<NodeId>& formulas);

/// Replaces each flow by one of the same mean and without conditions. It fails if a condition is
/// not an exit, or if there are too many parts, and the flows must then be discarded.
bool branch_flows(TermSheet& sheet, const Process& today, Flows& flows);

}  // namespace heston_rg::detail

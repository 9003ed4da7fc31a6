// Makes cash flows continuous in the path, so that they can be differentiated path by path.
//
// A condition that holds if the spot leaves some corridors splits a flow in two: its value given an
// exit, and the difference on a path that is bent to stay inside. Each part is split in turn.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// What each event pays on each path: one formula for every output, or one for all.
using Flows = std::vector<std::vector<NodeId>>;

/// Whether one of these formulas compares, or calls out.
bool can_jump(const Graph& graph, const std::vector<NodeId>& formulas);

/// Replaces each flow by one of the same mean and without conditions. False, with the flows spoilt,
/// if a condition is of another kind or if there are too many parts.
bool branch_flows(TermSheet& sheet, const Process& today, Flows& flows);

}  // namespace heston_rg::detail

// Rewrites what the interpreter has no instruction for, or has a cheaper one.
#pragma once

#include <vector>

#include "program/graph.hpp"

namespace heston_rg::detail {

/// A new graph, in which each root's nodes come before those that only later roots need. Replaces
/// the roots by their images.
Graph lower(const Graph& graph, std::vector<NodeId>& roots);

}  // namespace heston_rg::detail

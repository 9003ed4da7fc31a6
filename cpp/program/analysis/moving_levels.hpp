// Levels that the path has set before the date on which they count: a share of a strike that was
// fixed by averaging, or a level of a spot that cash dividends have lowered.
#pragma once

#include "program/analysis/bounds.hpp"

namespace heston_rg::detail {

/// Whether a node rises with one spot on its own date, given all that is known before that date.
bool follows_spot(const Graph& graph, const PerNode<Sign>& signs, NodeId subject);

/// The spot at which such a node reaches a positive level. It is known before the date.
NodeId spot_at_level(Graph& graph, NodeId subject, double level);

}  // namespace heston_rg::detail

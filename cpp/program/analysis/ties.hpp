// Ties: values that are equal on a share of the paths, such as the last spot and the running
// maximum, or a floored return and its floor.
//
// Sums, products, quotients and extremes are rounded as numpy rounds them, so equal values stay
// equal as long as no pass rewrites one of them. Exponentials, logarithms, powers and long sums are
// rounded otherwise, and a comparison that can tie allows for that.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// False if both sides of some comparison may be equal on a share of the paths. Another precision
/// could then decide it otherwise.
bool is_free_of_ties(const Graph& graph, const Process& today);

/// Makes each such comparison take values as equal if only the engine's rounding sets them apart.
void allow_for_rounding(TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

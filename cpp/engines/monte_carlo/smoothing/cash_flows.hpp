// Turns events into one formula per output, and replaces hits of a level by their probability.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// Each output's cash flows, in money of the last event's date. A continuously watched level is
/// always replaced by a bridge's chance of crossing it; one that is watched on dates, if `smooth`.
std::vector<NodeId> total_cash_flows(TermSheet& sheet, const Process& today, bool smooth);

/// The same, smoothed; and at some cost without any jump, if branch_flows can do that.
std::vector<NodeId> continuous_cash_flows(TermSheet& sheet, const Process& today);

/// For a run that never moves today's rates: writes the discount factors as numbers, unless the
/// rate is random. A path then need not stop on a date that only pays.
void fix_discounts(Graph& graph, const Process& today, std::vector<NodeId>& totals);

}  // namespace heston_rg::detail

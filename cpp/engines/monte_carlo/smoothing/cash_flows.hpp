// Turns a contract's events into one formula per output.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// Each output's cash flows, in money of the last event's date. The hit of a level that is watched
/// continuously is replaced by a Brownian bridge's chance of crossing it. With `smooth`, so is that
/// of a level on dates, by a Survivor's chance.
std::vector<NodeId> total_cash_flows(TermSheet& sheet, const Process& today, bool smooth);

/// The smoothed cash flows, with every remaining jump removed if branch_flows can do that. They
/// then cost more per path.
std::vector<NodeId> continuous_cash_flows(TermSheet& sheet, const Process& today);

/// Writes the discount factors as numbers, unless the rate is random, so that a path need not stop
/// on a date that only pays. This is valid only in a run that never bumps the rates.
void fix_discounts(Graph& graph, const Process& today, std::vector<NodeId>& totals);

}  // namespace heston_rg::detail

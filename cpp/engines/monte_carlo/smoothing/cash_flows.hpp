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

}  // namespace heston_rg::detail

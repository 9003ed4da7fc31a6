// Formulas for what the holder of a right gains or loses by waiting. They need no fitted rule.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// A condition that is false only where exercise cannot be better than waiting. Neither the rule
/// nor the duality gap need consider exercise there. `is_signed` says that the contract can be
/// worth less than 0.
NodeId may_beat_waiting(TermSheet& sheet, const Process& today, std::size_t right, bool is_signed);

/// What an option in the money loses over a period like the last one: interest on its strike, or
/// the yield. A cash dividend on its date was worth waiting for, and so counts against that.
NodeId lost_carry(Graph& graph, const Process& today, const Event& right, double last);

}  // namespace heston_rg::detail

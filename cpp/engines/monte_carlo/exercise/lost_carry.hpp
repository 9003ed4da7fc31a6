// What the holder of an American option loses by exercising a period late.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// What an option in the money loses over a period like the last one: interest on its strike, or
/// the yield. A cash dividend on its date was worth waiting for, and so counts against that.
NodeId lost_carry(Graph& graph, const Process& today, const Event& right, double last);

}  // namespace heston_rg::detail

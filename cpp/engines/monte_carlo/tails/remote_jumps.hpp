// How far a payoff jumps on events that a sample may miss, such as a crash within one period.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// A condition is remote if it comes out the same on every ordinary path. This gives, per output,
/// how much the payoff changes when the remote conditions come out the other way, or 0 if there are
/// none.
std::vector<double> remote_jumps(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

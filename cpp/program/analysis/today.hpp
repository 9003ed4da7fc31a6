// What today's spot already decides.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// The value of every node whose date is 0. The other entries mean nothing.
PerNode<double> values_today(const Graph& graph, const Process& process);

/// Decides the conditions, maxima and signs that today's values settle, and drops the events that
/// then cannot happen. Every bump keeps these decisions, so that no difference spans a jump or a
/// kink.
void resolve_today(TermSheet& sheet, const Process& today);

/// Whether it only pays amounts that are known today.
bool is_certain(const TermSheet& sheet);

}  // namespace heston_rg::detail

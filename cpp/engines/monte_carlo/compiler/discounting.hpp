// Moves an event's amount from the date of its payment to the dates that a simulation counts in.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// An amount that is paid on `paid`, in money of `date`. No path goes on to its payment, so a
/// settlement lag adds no step.
NodeId deferred(Graph& graph, const Process& today, NodeId amount, double date, double paid);

/// The same amount in today's money.
NodeId discounted(Graph& graph, const Process& today, NodeId amount, double date, double paid);

/// The same amount in money of the last date.
NodeId carried(Graph& graph, const Process& today, NodeId amount, double date, double paid,
               double last);

/// The value of an Op::deferral with these numbers, once `elapsed` has passed.
double deferral_number(const std::array<double, 4>& numbers, const Process& process,
                       double elapsed);

/// The transform of a scheme knows a random rate only on its grid. So if a sheet only pays, this
/// moves each event to its payment.
void extend_to_payments(TermSheet& sheet, const Process& today);

/// Writes the discount factors as numbers, unless the rate is random, so that a path need not stop
/// on a date that only pays. This is valid only in a run that never bumps the rates.
void fix_discounts(Graph& graph, const Process& today, std::vector<NodeId>& totals);

}  // namespace heston_rg::detail

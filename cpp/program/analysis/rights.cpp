#include "program/analysis/rights.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "process/deferral.hpp"
#include "program/analysis/canonical.hpp"
#include "program/analysis/today.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

/// What an event's amount is worth on its date, as today's rates tell.
NodeId worth_when_decided(Graph& graph, const Event& event, const Process& today) {
  return graph.affine(expected_deferral(today, event.date, event.payment()), event.amounts[0]);
}

/// The value of an event and all that follows it on its date, given the value of the rest.
NodeId with_event(Graph& graph, const Event& event, NodeId amount, NodeId rest) {
  if (event.kind == EventKind::pay) return graph.apply(Op::add, amount, rest);
  if (event.kind == EventKind::redeem)
    return graph.apply(Op::where, event.conditions[0], amount, rest);
  if (event.kind == EventKind::issuer) return graph.apply(Op::minimum, amount, rest);
  const bool is_floored = graph[amount].op == Op::maximum && graph[amount].inputs[1] == rest;
  return is_floored ? amount : graph.apply(Op::maximum, amount, rest);
}

/// On the last date the best choice is a formula. The events become one payment, or, if they are
/// paid on different dates, each right becomes a redemption.
void settle_last_date(TermSheet& sheet, const Process& today) {
  Graph& graph = sheet.graph;
  const Event last = sheet.events.back();
  const auto first = std::ranges::find(sheet.events, last.date, &Event::date);
  const std::span events(first, sheet.events.end());
  if (std::ranges::none_of(events, is_right, &Event::kind)) return;
  const bool are_paid_together =
      std::ranges::count(events, last.paid, &Event::paid) == std::ssize(events);
  NodeId rest = graph.constant(0);
  for (std::size_t e = events.size(); e-- > 0;) {
    Event& event = events[e];
    const NodeId amount =
        are_paid_together ? event.amounts[0] : worth_when_decided(graph, event, today);
    const NodeId later = std::exchange(rest, with_event(graph, event, amount, rest));
    if (are_paid_together || !is_right(event.kind)) continue;
    event.conditions = {event.kind == EventKind::issuer ? graph.apply(Op::less, amount, later)
                                                        : graph.apply(Op::less, later, amount)};
    event.kind = EventKind::redeem;
  }
  if (!are_paid_together) return resolve_today(sheet, today);
  sheet.events.erase(first, sheet.events.end());
  sheet.events.push_back({EventKind::pay, last.date, {rest}, {}, last.paid});
}

TermSheet with_rights_today(const TermSheet& sheet, const Process& today, const Holding& holding) {
  TermSheet one = one_output(sheet, holding.output);
  if (is_american(one)) one = on_dates(one, today, holding.spacing);
  one = canonical(std::move(one), today);
  settle_last_date(one, today);
  return one;
}

}  // namespace

TermSheet one_output(const TermSheet& sheet, std::size_t output) {
  TermSheet one{.events = sheet.events, .notional = sheet.notional};
  for (Event& event : one.events) {
    event.amounts = {entry(event.amounts, output)};
    if (!event.conditions.empty()) event.conditions = {entry(event.conditions, output)};
  }
  replace_formulas(one, sheet.graph, std::move(one.events));
  return one;
}

bool has_rights(const TermSheet& sheet) {
  return std::ranges::any_of(sheet.events, is_right, &Event::kind);
}

bool is_american(const TermSheet& sheet) { return sheet.events[0].kind == EventKind::anytime; }

std::vector<RightToday> rights_today(const TermSheet& sheet, const Process& today,
                                     std::size_t output) {
  const TermSheet one = with_rights_today(sheet, today, {.output = output});
  const PerNode<double> values = values_today(one.graph, today);
  std::vector<RightToday> rights;
  double paid = 0;
  for (const Event& event : one.events) {
    if (event.date > 0) break;
    const double amount = values[event.amounts[0]] * expected_deferral(today, 0, event.payment());
    if (!std::isfinite(amount))
      refuse("the amount of " + event_name(event), "finite", show(amount));
    if (is_right(event.kind)) rights.push_back({side_of(event.kind), paid + amount});
    if (event.kind == EventKind::pay) paid += amount;
  }
  return rights;
}

TermSheet held_sheet(const TermSheet& sheet, const Process& today, const Holding& holding) {
  TermSheet held = with_rights_today(sheet, today, holding);
  std::vector<Event> events;
  std::size_t lapsed = 0;
  for (const Event& event : held.events) {
    if (event.date > 0 || !is_right(event.kind)) {
      events.push_back(event);
    } else if (holding.ends_today && lapsed++ == holding.right_taken) {
      events.push_back({EventKind::pay, 0, event.amounts, {}, event.paid});
      break;
    }
  }
  replace_formulas(held, held.graph, std::move(events));
  return held;
}

}  // namespace heston_rg::detail

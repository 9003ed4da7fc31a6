#include "program/analysis/rights.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "program/analysis/canonical.hpp"
#include "program/analysis/today.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

void settle_last_date(TermSheet& sheet) {
  Graph& graph = sheet.graph;
  const double last = sheet.events.back().date;
  const auto first = std::ranges::find(sheet.events, last, &Event::date);
  if (std::ranges::none_of(first, sheet.events.end(), is_right, &Event::kind)) return;
  NodeId rest = graph.constant(0);
  for (; !sheet.events.empty() && sheet.events.back().date == last; sheet.events.pop_back()) {
    const Event& event = sheet.events.back();
    const NodeId amount = event.amounts[0];
    const bool is_floored = graph[amount].op == Op::maximum && graph[amount].inputs[1] == rest;
    if (event.kind == EventKind::pay) {
      rest = graph.apply(Op::add, amount, rest);
    } else if (event.kind == EventKind::redeem) {
      rest = graph.apply(Op::where, event.conditions[0], amount, rest);
    } else if (event.kind == EventKind::issuer) {
      rest = graph.apply(Op::minimum, amount, rest);
    } else {
      rest = is_floored ? amount : graph.apply(Op::maximum, amount, rest);
    }
  }
  sheet.events.push_back({EventKind::pay, last, {rest}});
}

TermSheet with_rights_today(const TermSheet& sheet, const Process& today, const Holding& holding) {
  TermSheet one = one_output(sheet, holding.output);
  if (is_american(one)) one = on_dates(one, today, holding.spacing);
  one = canonical(std::move(one), today);
  settle_last_date(one);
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
    const double amount = values[event.amounts[0]];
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
      events.push_back({EventKind::pay, 0, event.amounts});
      break;
    }
  }
  replace_formulas(held, held.graph, std::move(events));
  return held;
}

}  // namespace heston_rg::detail

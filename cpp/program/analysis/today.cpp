#include "program/analysis/today.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

namespace {

bool is_choice_today(const Node& node) {
  const Op op = node.op;
  return node.date == 0 && (is_comparison(op) || is_max_or_min(op) || op == Op::abs);
}

/// The node that replaces a comparison, maximum, minimum or abs which today's values settle. In a
/// tie a number wins, and abs keeps the sign.
NodeId decision(Graph& decided, const Node& node, double value, double first_input) {
  const auto [x, y, unused] = node.inputs;
  if (is_comparison(node.op)) return decided.constant(value);
  if (std::isnan(value)) return decided.add(node);
  if (node.op == Op::abs) return first_input < 0 ? decided.affine(-1, x) : x;
  return value == first_input && decided.number(y) != value ? x : y;
}

bool has_choice_today(const TermSheet& sheet) {
  const Graph& graph = sheet.graph;
  if (std::ranges::any_of(graph.nodes(), is_choice_today)) return true;
  return std::ranges::any_of(sheet.events, [&](const Event& event) {
    return !event.conditions.empty() && graph.number(event.conditions[0]);
  });
}

}  // namespace

PerNode<double> values_today(const Graph& graph, const Process& process) {
  return evaluate(graph, [&](const Node& node) {
    const Process& asset = process.asset(node.asset);
    return node.op == Op::variance ? asset.variance_today() : asset.spot();
  });
}

void resolve_today(TermSheet& sheet, const Process& today) {
  if (!has_choice_today(sheet)) return;
  const PerNode<double> values = values_today(sheet.graph, today);
  Graph decided;
  Rewriter decide(sheet.graph, [&](NodeId id, const Node& node) {
    if (!is_choice_today(node)) return decided.add(node);
    return decision(decided, node, values[id], values[sheet.graph[id].inputs[0]]);
  });
  std::vector<Event> events;
  for (Event& event : mapped_events(sheet.events, decide)) {
    const auto always = [&](double truth) {
      return event.kind == EventKind::redeem &&
             std::ranges::all_of(event.conditions,
                                 [&](NodeId node) { return decided.number(node) == truth; });
    };
    if (always(1)) {
      events.push_back({EventKind::pay, event.date, event.amounts, {}, event.paid});
      break;
    }
    if (!always(0)) events.push_back(std::move(event));
  }
  if (events.empty()) events.push_back({EventKind::pay, 0, {decided.constant(0)}});
  replace_formulas(sheet, decided, std::move(events));
}

bool is_certain(const TermSheet& sheet) {
  const auto is_random = [](const Node& node) { return node.date > 0 || node.op == Op::call; };
  return only_pays(sheet) && std::ranges::none_of(sheet.graph.nodes(), is_random);
}

}  // namespace heston_rg::detail

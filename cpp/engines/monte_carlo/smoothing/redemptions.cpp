#include "engines/monte_carlo/smoothing/redemptions.hpp"

#include <algorithm>

#include "engines/monte_carlo/smoothing/survivor.hpp"
#include "program/analysis/algebra.hpp"
#include "program/analysis/bounds.hpp"

namespace heston_rg::detail {
namespace {

// Each condition that is tried visits the whole graph. This many visits of a node take about 10 ms.
constexpr double most_visits_for_redemptions = 2e5;

/// The conditions that the last amount depends on, by date. One that is only part of a longer
/// condition is left out, since that is smoothed as a whole.
std::vector<NodeId> deciding_conditions(const Graph& graph, NodeId last_amount) {
  PerNode<int> uses(graph);  // A use in a longer condition counts as 1, and any other as 2.
  for (NodeId id = graph.size(); id-- > 0;) {
    const Op op = graph[id].op;
    const int weight = op == Op::negate ? uses[id] : (op == Op::both || op == Op::either ? 1 : 2);
    for (const NodeId input : graph[id].inputs) {
      if (input != no_node) uses[input] += weight;
    }
  }
  std::vector<NodeId> conditions = needed_by(graph, {last_amount});
  std::erase_if(conditions, [&](NodeId id) {
    return !is_condition(graph[id].op) || graph[id].op == Op::negate || uses[id] < 2;
  });
  std::ranges::stable_sort(conditions, {}, [&](NodeId id) { return graph[id].date; });
  return conditions;
}

std::vector<Event> events_given(Graph& graph, const std::vector<Event>& events, NodeId condition,
                                bool truth) {
  const NodeId zero = graph.constant(0);
  return mapped_events(events, Rewriter(graph, [&](NodeId id, const Node& node) {
                         if (id == condition) return graph.constant(truth ? 1 : 0);
                         const bool vanishes =
                             node.op == Op::multiply && std::ranges::count(node.inputs, zero) > 0;
                         return vanishes ? zero : graph.add(node);
                       }));
}

/// x - y, if that is a number.
std::optional<double> constant_gap(Graph& graph, NodeId x, NodeId y) {
  const LinearForm gap = linear_form(graph, graph.apply(Op::subtract, x, y));
  const auto cancels = [](const LinearTerm& term) { return term.weight == 0; };
  return std::ranges::all_of(gap.terms, cancels) ? std::optional(gap.constant) : std::nullopt;
}

/// Makes the paths on which the condition has this truth redeem, if that is what they do.
bool redeem_on(Graph& graph, std::vector<Event>& events, NodeId condition, bool truth) {
  const double date = graph[condition].date;
  const std::vector<Event> ended = events_given(graph, events, condition, truth);
  std::size_t last = events.size() - 1;
  while (last > 0 && events[last - 1].date >= date && graph.number(ended[last].amounts[0]) == 0)
    --last;
  if (events[last].kind != EventKind::pay) return false;
  const std::vector<Event> living = events_given(graph, events, condition, !truth);

  // A coupon that is paid either way comes before the redemption.
  NodeId amount = ended[last].amounts[0];
  const bool has_coupon = graph[amount].date >= date;
  if (has_coupon) {
    const std::optional<double> rest = constant_gap(graph, amount, living[last].amounts[0]);
    if (!rest || last + 1 == events.size()) return false;
    amount = graph.constant(*rest);
  }
  const auto place = static_cast<std::ptrdiff_t>(last);
  std::copy(living.begin() + place, living.end(), events.begin() + place);
  const NodeId when = truth ? condition : graph.apply(Op::negate, condition);
  events.insert(events.begin() + place + (has_coupon ? 1 : 0),
                {EventKind::redeem, living[last].date, {amount}, {when}, living[last].paid});
  return true;
}

}  // namespace

void find_redemptions(TermSheet& sheet, const Process& today) {
  Graph& graph = sheet.graph;
  if (sheet.outputs > 1 || !can_bend(graph, today) || can_be_undefined(graph)) return;
  const NodeId last_amount = sheet.events.back().amounts[0];
  const std::vector<NodeId> conditions = deciding_conditions(graph, last_amount);
  if (conditions.empty()) return;
  const ExitFinder finder(graph, today);
  const double size = graph.size();
  std::vector<Event> events = sheet.events;
  double visits = 0;
  double last_found = 0;
  for (const NodeId condition : conditions) {
    const double date = graph[condition].date;
    for (const bool truth : {true, false}) {
      if (date == last_found || finder.exits_on_a_date(condition, truth).empty()) continue;
      visits += size;
      if (visits > most_visits_for_redemptions) return;
      if (redeem_on(graph, events, condition, truth)) last_found = date;
    }
  }
  if (last_found > 0) replace_formulas(sheet, graph, std::move(events));
}

}  // namespace heston_rg::detail

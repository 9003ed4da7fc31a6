#include "engines/monte_carlo/smoothing/cash_flows.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>

#include "engines/monte_carlo/smoothing/branches.hpp"
#include "engines/monte_carlo/smoothing/survivor.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {
namespace {

// The search for a condition on many dates reads the whole graph for each that it tries.
constexpr int most_long_conditions = 8;

/// A condition that is `on_exit` if one of the exits happens, and else the opposite.
struct Knocked {
  bool on_exit{};
  std::vector<Exit> exits{};
};

std::optional<Knocked> as_knock(const Graph& graph, const Today& today, NodeId id,
                                std::size_t budget) {
  if (!is_condition(graph[id].op)) return std::nullopt;
  for (const bool on_exit : {true, false}) {
    if (auto exits = exits_of(graph, today, id, on_exit, budget)) return {{on_exit, *exits}};
  }
  return std::nullopt;
}

/// The exits of a redemption that depends on the spots of one date alone, which is `earliest` or
/// later; else none. It may be paid after that date.
std::vector<Exit> redemption_exits(const Graph& graph, const Today& today, const Event& event,
                                   double earliest = 0) {
  if (event.conditions.size() != 1) return {};
  if (graph[event.conditions[0]].date < earliest) return {};
  return exits_on_a_date(graph, today, event.conditions[0], true);
}

/// With a survivor, the path avoids every redemption that it can, and pays it by its chance.
Flows flows_of(Graph& graph, const std::vector<Event>& events, const Today& today,
               Survivor* survivor, bool marks_alive = false) {
  const auto weighed = [&](NodeId flow) {
    return survivor == nullptr ? flow
                               : graph.apply(Op::weigh, survivor->chance(), survivor->bent(flow));
  };
  Flows flows;
  std::vector alive{graph.constant(1)};
  double last_avoided = 0;
  for (const Event& event : events) {
    const bool redeems = event.kind == EventKind::redeem;
    const std::vector<Exit> exits = survivor != nullptr
                                        ? redemption_exits(graph, today, event, last_avoided)
                                        : std::vector<Exit>();
    if (!exits.empty()) last_avoided = exits[0].end;
    if (event.conditions.size() > alive.size()) alive.resize(event.conditions.size(), alive[0]);
    std::vector<NodeId>& paid = flows.emplace_back(std::max(alive.size(), event.amounts.size()));
    std::vector<std::size_t> paid_by_chance;
    for (std::size_t i = 0; i < paid.size(); ++i) {
      paid[i] = graph.apply(Op::weigh, entry(alive, i), entry(event.amounts, i));
      if (!exits.empty() && graph[paid[i]].date < last_avoided) {
        paid_by_chance.push_back(i);
        continue;
      }
      if (redeems) paid[i] = graph.apply(Op::weigh, entry(event.conditions, i), paid[i]);
      paid[i] = weighed(paid[i]);
    }
    if (!exits.empty()) {
      const NodeId before = survivor->chance();
      for (const Exit& exit : exits) survivor->avoid(exit);
      const NodeId chance = graph.apply(Op::subtract, before, survivor->chance());
      for (const std::size_t i : paid_by_chance) {
        paid[i] = graph.apply(Op::weigh, chance, survivor->bent(paid[i]));
      }
      continue;
    }
    for (std::size_t i = 0; redeems && i < alive.size(); ++i) {
      alive[i] =
          graph.apply(Op::both, alive[i], graph.apply(Op::negate, entry(event.conditions, i)));
    }
    if (redeems && marks_alive && alive.size() == 1)
      alive[0] = graph.remember(alive[0], role::chance);
  }
  return flows;
}

std::map<NodeId, Knocked> continuous_knocks(const Graph& graph, const Today& today) {
  std::map<NodeId, Knocked> knocks;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const std::optional<Knocked> knock = as_knock(graph, today, id, short_condition);
    if (knock && knock->exits.size() == 1 && knock->exits[0].start < knock->exits[0].end) {
      knocks.emplace(id, *knock);
    }
  }
  return knocks;
}

/// The knock with the most dates, if it makes up half of the program's comparisons.
std::map<NodeId, Knocked> main_discrete_knock(const Graph& graph, const Today& today) {
  std::map<NodeId, Knocked> best;
  std::size_t comparisons = 0;
  for (NodeId id = 0; id < graph.size(); ++id) comparisons += is_comparison(graph[id].op) ? 1 : 0;
  std::size_t most_levels = (comparisons - 1) / 2;
  int tried = 0;
  for (NodeId id = graph.size(); id-- > 0 && tried < most_long_conditions;) {
    tried += is_condition(graph[id].op) ? 1 : 0;
    const auto knock = as_knock(graph, today, id, 2 * static_cast<std::size_t>(graph.size()));
    std::size_t levels = 0;
    for (const Exit& exit : knock.value_or(Knocked{}).exits) {
      levels += (exit.lower > 0 ? 1U : 0U) + (exit.upper < HUGE_VAL ? 1U : 0U);
    }
    if (levels <= most_levels) continue;
    most_levels = levels;
    best = {{id, *knock}};
  }
  return best;
}

/// A flow that depends on one knock is f(knocked) + chance of no exit (f(not) - f(knocked)).
void average_over_knocks(Graph& graph, const Process& today,
                         const std::map<NodeId, Knocked>& knocks, Flows& flows) {
  if (knocks.empty()) return;
  constexpr NodeId several = -2;
  PerNode<NodeId> knock_of(graph, no_node);
  PerNode<std::array<NodeId, 2>> given(graph);  // Given no exit, and given one.
  PerNode<NodeId> by_terms(graph);
  const NodeId size = graph.size();
  for (NodeId id = 0; id < size; ++id) {
    const Node node = graph[id];
    given[id] = {id, id};
    by_terms[id] = id;
    if (const auto knock = knocks.find(id); knock != knocks.end()) {
      knock_of[id] = id;
      given[id] = {graph.constant(!knock->second.on_exit), graph.constant(knock->second.on_exit)};
      continue;
    }
    for (const NodeId input : node.inputs) {
      if (input == no_node || knock_of[input] == no_node || knock_of[input] == knock_of[id])
        continue;
      knock_of[id] = knock_of[id] == no_node ? knock_of[input] : several;
    }
    for (std::size_t exited = 0; knock_of[id] >= 0 && exited < 2; ++exited) {
      Node decided = node;
      for (NodeId& input : decided.inputs) input = input == no_node ? input : given[input][exited];
      given[id][exited] = graph.add(decided);
    }
  }
  Survivor survivor(graph, today);
  for (const Exit& exit : knocks.begin()->second.exits) {
    if (exit.start == exit.end) survivor.avoid(exit);
  }
  const auto averaged = [&](NodeId flow) {
    const Exit& exit = knocks.at(knock_of[flow]).exits[0];
    const auto [stayed, exited] = given[flow];
    const NodeId chance = exit.start == exit.end
                              ? survivor.chance()
                              : graph.add({.op = Op::stay_chance,
                                           .date = exit.end,
                                           .numbers = {exit.start, exit.lower, exit.upper},
                                           .asset = exit.asset});
    const NodeId gain = survivor.bent(graph.apply(Op::subtract, stayed, exited));
    return graph.apply(Op::add, exited, graph.apply(Op::weigh, chance, gain));
  };
  // A flow with several knocks is averaged term by term, as far as it is linear in its terms.
  for (NodeId id = 0; id < size; ++id) {
    Node node = graph[id];
    if (knock_of[id] != several) continue;
    const bool scales =
        (node.op == Op::multiply || node.op == Op::weigh || node.op == Op::divide) &&
        (knock_of[node.inputs[1]] == no_node ||
         (knock_of[node.inputs[0]] == no_node && node.op != Op::divide));
    if (node.op != Op::add && node.op != Op::subtract && !scales) continue;
    for (NodeId& input : std::span(node.inputs).first(2))
      input = knock_of[input] >= 0 ? averaged(input) : by_terms[input];
    by_terms[id] = graph.add(node);
  }
  for (std::vector<NodeId>& paid : flows) {
    for (NodeId& flow : paid) flow = knock_of[flow] >= 0 ? averaged(flow) : by_terms[flow];
  }
}

/// Flows before the last date are discounted to today, and their sum carried forward again.
std::vector<NodeId> totals_of(Graph& graph, const TermSheet& sheet, const Flows& flows) {
  const double payment = sheet.events.back().date;
  const NodeId zero = graph.constant(0);
  struct Sums {
    NodeId early;
    NodeId last;
  };
  Sums shared{zero, zero};
  std::vector<Sums> own(sheet.outputs, shared);
  for (std::size_t e = 0; e < flows.size(); ++e) {
    const double date = sheet.events[e].date;
    for (std::size_t i = 0; i < flows[e].size(); ++i) {
      if (flows[e][i] == zero) continue;
      Sums& sums = flows[e].size() == 1 ? shared : own[i];
      NodeId flow = graph.add(
          {Op::checked, {flows[e][i], no_node, no_node}, 0, {0, 0, 0, static_cast<double>(e)}});
      if (date < payment) flow = graph.apply(Op::multiply, flow, graph.observe(Op::discount, date));
      NodeId& sum = date < payment ? sums.early : sums.last;
      sum = graph.apply(Op::add, sum, flow);
    }
  }
  const auto at_payment = [&](const Sums& sums) {
    if (sums.early == zero) return sums.last;
    const NodeId discount = graph.observe(Op::discount, payment);
    return graph.apply(Op::add, graph.apply(Op::divide, sums.early, discount), sums.last);
  };
  std::vector<NodeId> totals;
  totals.reserve(own.size());
  for (const Sums& sums : own) {
    totals.push_back(graph.apply(Op::add, at_payment(shared), at_payment(sums)));
  }
  return totals;
}

}  // namespace

std::vector<NodeId> total_cash_flows(TermSheet& sheet, const Process& today, bool smooth) {
  Graph& graph = sheet.graph;
  const Today values(graph, today);
  const bool bends = smooth && can_bend(graph, today);
  if (bends && std::ranges::any_of(sheet.events, [&](const Event& event) {
        return !redemption_exits(graph, values, event).empty();
      })) {
    Survivor survivor(graph, today);
    return totals_of(graph, sheet, flows_of(graph, sheet.events, values, &survivor));
  }
  // Averaging evaluates both outcomes on every path, where the program itself would pick one.
  std::map<NodeId, Knocked> knocks;
  if (!can_be_undefined(graph)) {
    knocks = bends ? main_discrete_knock(graph, values) : continuous_knocks(graph, values);
  }
  Flows flows = flows_of(graph, sheet.events, values, nullptr, today.joint());
  average_over_knocks(graph, today, knocks, flows);
  return totals_of(graph, sheet, flows);
}

std::vector<NodeId> continuous_cash_flows(TermSheet& sheet, const Process& today) {
  TermSheet branched = sheet;
  std::vector<NodeId> totals = total_cash_flows(sheet, today, true);
  Graph& graph = branched.graph;
  if (!can_jump(sheet.graph, totals) || !can_bend(graph, today) || can_be_undefined(graph))
    return totals;
  Flows flows = flows_of(graph, sheet.events, Today(graph, today), nullptr);
  if (!branch_flows(branched, today, flows)) return totals;
  sheet.graph = std::move(graph);
  return totals_of(sheet.graph, sheet, flows);
}

void fix_discounts(Graph& graph, const Process& today, std::vector<NodeId>& totals) {
  if (today.has_random_rate()) return;
  Rewriter rewrite(graph, [&](NodeId /*id*/, const Node& node) {
    if (node.op != Op::discount) return graph.add(node);
    return graph.constant(std::exp(-today.market().rate.integral(node.date)));
  });
  for (NodeId& total : totals) total = rewrite(total);
}

}  // namespace heston_rg::detail

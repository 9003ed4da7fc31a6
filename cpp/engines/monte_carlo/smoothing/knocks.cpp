#include "engines/monte_carlo/smoothing/knocks.hpp"

#include <algorithm>
#include <span>

#include "engines/monte_carlo/smoothing/survivor.hpp"
#include "program/analysis/bounds.hpp"

namespace heston_rg::detail {
namespace {

// Reading one condition on many dates may visit the whole graph, so only the last few are tried.
constexpr int most_long_conditions = 8;

std::optional<KnockCondition> as_knock(const Graph& graph, const ExitFinder& finder, NodeId id,
                                       std::size_t budget) {
  if (!is_condition(graph[id].op)) return std::nullopt;
  for (const bool on_exit : {true, false}) {
    if (auto exits = finder.exits_of(id, on_exit, budget)) return {{on_exit, *exits}};
  }
  return std::nullopt;
}

Knocks continuous_knocks(const Graph& graph, const ExitFinder& finder) {
  Knocks knocks;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const std::optional<KnockCondition> knock = as_knock(graph, finder, id, short_condition);
    if (knock && knock->exits.size() == 1 && knock->exits[0].start < knock->exits[0].end) {
      knocks.emplace(id, *knock);
    }
  }
  return knocks;
}

/// The knock with the most levels, if those make up at least half of the program's comparisons.
Knocks main_discrete_knock(const Graph& graph, const ExitFinder& finder) {
  Knocks best;
  const auto comparisons =
      static_cast<std::size_t>(std::ranges::count_if(graph.nodes(), is_comparison, &Node::op));
  std::size_t most_levels = (comparisons - 1) / 2;
  int tried = 0;
  for (NodeId id = graph.size(); id-- > 0 && tried < most_long_conditions;) {
    tried += is_condition(graph[id].op) ? 1 : 0;
    const auto knock = as_knock(graph, finder, id, 2 * static_cast<std::size_t>(graph.size()));
    std::size_t levels = 0;
    for (const Exit& exit : knock.value_or(KnockCondition{}).exits) {
      levels += (exit.lower > 0 ? 1U : 0U) + (exit.upper < HUGE_VAL ? 1U : 0U);
    }
    if (levels <= most_levels) continue;
    most_levels = levels;
    best = {{id, *knock}};
  }
  return best;
}

}  // namespace

Knocks find_knocks(const Graph& graph, const ExitFinder& finder, bool on_dates) {
  // Averaging evaluates both outcomes on every path, where the program itself would pick one. So it
  // is left out if an outcome may be undefined.
  if (can_be_undefined(graph)) return {};
  return on_dates ? main_discrete_knock(graph, finder) : continuous_knocks(graph, finder);
}

void average_over_knocks(Graph& graph, const Process& today, const Knocks& knocks, Flows& flows) {
  if (knocks.empty()) return;
  constexpr NodeId several = -2;
  PerNode<NodeId> knock_of(graph, no_node);
  PerNode<std::array<NodeId, 2>> given(graph);  // Each node's value given no exit, and given one.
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

}  // namespace heston_rg::detail

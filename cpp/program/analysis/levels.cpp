#include "program/analysis/levels.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "heston_rg/limits.hpp"
#include "program/analysis/thresholds.hpp"

namespace heston_rg::detail {
namespace {

std::vector<SpotLevel> levels_of_extremes(const Graph& graph) {
  // It is finite only for spots and for maxima and minima of them.
  PerNode<double> first_watched(graph, HUGE_VAL);
  std::vector<SpotLevel> levels;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.op == Op::spot || is_window_extreme(node.op)) first_watched[id] = start_of(node);
    if (is_max_or_min(node.op)) {
      first_watched[id] = std::min(first_watched[node.inputs[0]], first_watched[node.inputs[1]]);
    }
    const std::optional<Threshold> tie = turning_point(graph, node);
    if (!tie) continue;
    const auto [watched, level, above] = *tie;
    const double first = first_watched[watched];
    if (level > 0 && level < HUGE_VAL && first < HUGE_VAL) {
      levels.push_back({level, first, above ? 1 : -1});
    }
  }
  return levels;
}

std::vector<SpotLevel> levels_of_triggers(const Graph& graph, const Process& today) {
  std::size_t budget = limits::operations;
  std::map<std::pair<Asset, double>, SpotLevel> firsts;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const std::optional<Threshold> tie = turning_point(graph, graph[id]);
    const std::optional<Trigger> trigger = tie ? trigger_of(graph, *tie, budget) : std::nullopt;
    if (!trigger) continue;
    for (const Trigger::Leaf& leaf : trigger->leaves) {
      const Node& node = graph[leaf.spot];
      // A level that is a share of the same asset's earlier spot moves with today's spot.
      if (leaf.base != no_node && graph[leaf.base].asset == node.asset) continue;
      const double level = leaf.level_today(graph, today);
      const SpotLevel one{level, start_of(node), trigger->above ? 1 : -1, node.asset};
      if (level <= 0 || level == HUGE_VAL) continue;
      SpotLevel& first = firsts.try_emplace({node.asset, level}, one).first->second;
      if (one.first_date < first.first_date) first = one;
    }
  }
  std::vector<SpotLevel> levels;
  levels.reserve(firsts.size());
  for (const auto& [key, level] : firsts) levels.push_back(level);
  return levels;
}

}  // namespace

std::vector<SpotLevel> spot_levels(const Graph& graph, const Process& today) {
  return today.joint() ? levels_of_triggers(graph, today) : levels_of_extremes(graph);
}

}  // namespace heston_rg::detail

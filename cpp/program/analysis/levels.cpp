#include "program/analysis/levels.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "program/analysis/thresholds.hpp"

namespace heston_rg::detail {
namespace {

constexpr double level_rounding = 1e-9;

/// Under several assets, one exit can stand for a whole trigger.
bool add_joint_exit(const Graph& graph, const Today& today, Threshold t, std::vector<Exit>& exits) {
  const double date = graph[t.node].date;
  if (!today.joint || date == 0 || !dated_trigger_of(graph, t)) return false;
  Exit& exit =
      exits.emplace_back(Exit{.start = date, .end = date, .lower = -HUGE_VAL, .subject = t.node});
  (t.above ? exit.upper : exit.lower) = t.level;
  return true;
}

/// Adds the exits by which a threshold is passed. False if it is passed in other ways too.
bool add_exits(const Graph& graph, const Today& today, Threshold threshold, std::size_t& budget,
               std::vector<Exit>& exits) {
  for (std::vector stack{threshold}; !stack.empty(); --budget) {
    const auto [id, level, above] = innermost(graph, stack.back());
    stack.pop_back();
    const Node& node = graph[id];
    if (budget == 0 || std::isnan(level)) return false;
    if (add_joint_exit(graph, today, {id, level, above}, exits)) continue;
    if (node.date == 0) {
      // Undoing the arithmetic around it has rounded the level, which must not decide a tie.
      const double room = above ? level - today.values[id] : today.values[id] - level;
      if (const bool clear = room > level_rounding * (1 + std::abs(today.values[id])); !clear)
        return false;
    } else if (node.op == Op::abs && above) {
      stack.push_back({node.inputs[0], level, true});
      stack.push_back({node.inputs[0], -level, false});
    } else if (node.op == (above ? Op::maximum : Op::minimum)) {
      stack.push_back({node.inputs[0], level, above});
      stack.push_back({node.inputs[1], level, above});
    } else if (node.op == Op::spot || node.op == (above ? Op::highest : Op::lowest)) {
      Exit& exit =
          exits.emplace_back(Exit{is_window(node.op) ? node.numbers[0] : node.date, node.date});
      (above ? exit.upper : exit.lower) = std::max(level, 0.0);
      exit.asset = node.asset;
    } else {
      return false;
    }
  }
  return true;
}

std::vector<SpotLevel> levels_of_extremes(const Graph& graph) {
  PerNode<double> first_watched(graph, HUGE_VAL);  // Of spots, and of extremes of spots.
  std::vector<SpotLevel> levels;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.op == Op::spot) first_watched[id] = node.date;
    if (node.op == Op::lowest || node.op == Op::highest) first_watched[id] = node.numbers[0];
    if (node.op == Op::maximum || node.op == Op::minimum) {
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
    for (const auto& [spot, share, base] : trigger->leaves) {
      const Node& node = graph[spot];
      if (base != no_node && graph[base].asset == node.asset) continue;  // It moves with the spot.
      const double level = share * (base == no_node ? 1 : today.asset(graph[base].asset).spot());
      const SpotLevel one{level, is_window(node.op) ? node.numbers[0] : node.date,
                          trigger->above ? 1 : -1, node.asset};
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

std::optional<std::vector<Exit>> exits_of(const Graph& graph, const Today& today, NodeId condition,
                                          bool holds, std::size_t budget) {
  if (today.may_be_nan[condition] != 0) return std::nullopt;
  std::vector<Exit> exits;
  for (std::vector stack{std::pair(condition, holds)}; !stack.empty();) {
    if (budget-- == 0) return std::nullopt;
    const auto [id, truth] = stack.back();
    stack.pop_back();
    const Node& node = graph[id];
    if (node.op == Op::negate) {
      stack.emplace_back(node.inputs[0], !truth);
    } else if (!is_comparison(node.op) &&
               add_joint_exit(graph, today, {id, truth_level, truth}, exits)) {
      continue;
    } else if (node.op == (truth ? Op::either : Op::both)) {
      stack.emplace_back(node.inputs[0], truth);
      stack.emplace_back(node.inputs[1], truth);
    } else {
      if (node.op != Op::less && node.op != Op::less_equal) return std::nullopt;
      std::optional<Threshold> threshold = second_is_larger(graph, node);
      if (threshold) threshold->above = threshold->above == truth;
      if (!threshold || !add_exits(graph, today, *threshold, budget, exits)) return std::nullopt;
    }
  }
  const auto period = [](const Exit& exit) {
    return std::tuple(exit.end, exit.start, exit.subject, exit.asset);
  };
  std::ranges::sort(exits, {}, period);
  std::vector<Exit> merged;
  for (const Exit& exit : exits) {
    if (merged.empty() || period(merged.back()) != period(exit)) merged.push_back(exit);
    merged.back().lower = std::max(merged.back().lower, exit.lower);
    merged.back().upper = std::min(merged.back().upper, exit.upper);
    if (merged.back().upper <= merged.back().lower) return std::nullopt;
  }
  if (merged.empty()) return std::nullopt;
  return merged;
}

std::vector<Exit> exits_on_a_date(const Graph& graph, const Today& today, NodeId condition,
                                  bool holds) {
  const auto exits = exits_of(graph, today, condition, holds, short_condition);
  const auto is_on_the_date = [&](const Exit& exit) { return exit.start == graph[condition].date; };
  return exits && std::ranges::all_of(*exits, is_on_the_date) ? *exits : std::vector<Exit>();
}

std::vector<SpotLevel> spot_levels(const Graph& graph, const Process& today) {
  return today.joint() ? levels_of_triggers(graph, today) : levels_of_extremes(graph);
}

}  // namespace heston_rg::detail

#include "language/levels.hpp"

#include <algorithm>
#include <tuple>

namespace heston_rg::detail {
namespace {

/// The statement that a node is above, or below, a level.
struct Threshold {
  NodeId node{};
  double level{};
  bool above{};
};

/// The same statement about the node inside any shifts, scalings and logarithms.
Threshold innermost(const Graph& graph, Threshold t) {
  // Inside a logarithm a shift could make its argument negative, and the statement false.
  for (bool in_log = false;;) {
    const Node& node = graph[t.node];
    if (node.op == Op::log) {
      t = {node.inputs[0], std::exp(t.level), t.above};
      in_log = true;
      continue;
    }
    if (node.op < Op::add || node.op > Op::divide) return t;
    const std::optional<double> left = graph.number(node.inputs[0]);
    const double c = left.value_or(graph.number(node.inputs[1]).value_or(0));
    const NodeId inner = node.inputs[left ? 1 : 0];
    const bool scales = node.op == Op::multiply || (node.op == Op::divide && !left);
    const bool shifts = (node.op == Op::add || node.op == Op::subtract) && !in_log;
    const bool known = left || graph.number(node.inputs[1]);
    if (scales && c != 0 && std::isfinite(c) && (c > 0 || !in_log)) {
      t = {inner, node.op == Op::multiply ? t.level / c : t.level * c, t.above == (c > 0)};
    } else if (shifts && known && node.op == Op::subtract && left) {
      t = {inner, c - t.level, !t.above};
    } else if (shifts && known) {
      t = {inner, node.op == Op::add ? t.level - c : t.level + c, t.above};
    } else {
      return t;
    }
  }
}

/// "The second input is above the first", if one of them is a number.
std::optional<Threshold> second_is_larger(const Graph& graph, const Node& node) {
  if (const auto level = graph.number(node.inputs[0])) return {{node.inputs[1], *level, true}};
  if (const auto level = graph.number(node.inputs[1])) return {{node.inputs[0], *level, false}};
  return std::nullopt;
}

/// Adds the exits by which a threshold is passed. False if it is passed in other ways too.
bool add_exits(const Graph& graph, const PerNode<double>& today, Threshold threshold,
               std::size_t& budget, std::vector<Exit>& exits) {
  for (std::vector stack{threshold}; !stack.empty(); --budget) {
    const auto [id, level, above] = innermost(graph, stack.back());
    stack.pop_back();
    const Node& node = graph[id];
    if (budget == 0 || std::isnan(level)) return false;
    if (node.date == 0) {
      if (const bool clear = above ? today[id] < level : today[id] > level; !clear) return false;
    } else if (node.op == (above ? Op::maximum : Op::minimum)) {
      stack.push_back({node.inputs[0], level, above});
      stack.push_back({node.inputs[1], level, above});
    } else if (node.op == Op::spot || node.op == (above ? Op::highest : Op::lowest)) {
      Exit& exit =
          exits.emplace_back(Exit{is_window(node.op) ? node.numbers[0] : node.date, node.date});
      (above ? exit.upper : exit.lower) = std::max(level, 0.0);
    } else {
      return false;
    }
  }
  return true;
}

}  // namespace

std::optional<std::vector<Exit>> exits_of(const Graph& graph, const PerNode<double>& today,
                                          NodeId condition, bool holds, std::size_t budget) {
  std::vector<Exit> exits;
  for (std::vector stack{std::pair(condition, holds)}; !stack.empty();) {
    if (budget-- == 0) return std::nullopt;
    const auto [id, truth] = stack.back();
    stack.pop_back();
    const Node& node = graph[id];
    if (node.op == Op::negate) {
      stack.emplace_back(node.inputs[0], !truth);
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
  const auto period = [](const Exit& exit) { return std::pair(exit.end, exit.start); };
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

bool is_free_of_ties(const Graph& graph) {
  // An extreme has no atom, but is often equal to one of the spots.
  enum class Law : std::uint8_t { certain, smooth, extreme, atoms };
  PerNode<Law> laws(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.date == 0) continue;
    const Law first = node.inputs[0] == no_node ? Law::certain : laws[node.inputs[0]];
    const Law second = node.inputs[1] == no_node ? Law::certain : laws[node.inputs[1]];
    const Law least = std::min(first, second);
    Law& law = laws[id] = std::max(first, second);
    if (is_comparison(node.op) && (node.op == Op::equal || law == Law::atoms ||
                                   (law == Law::extreme && least != Law::certain))) {
      return false;
    }
    if (node.op == Op::maximum || node.op == Op::minimum) {
      law = least == Law::certain ? Law::atoms : std::max(law, Law::extreme);
    } else if (node.op == Op::lowest || node.op == Op::highest) {
      law = Law::extreme;
    } else if (node.op == Op::spot || node.op == Op::average || node.op == Op::log_average) {
      law = Law::smooth;
    } else if (!is_arithmetic(node.op) || node.op > Op::abs) {
      law = Law::atoms;
    }
  }
  return true;
}

std::vector<SpotLevel> spot_levels(const Graph& graph) {
  PerNode<double> first_watched(graph, HUGE_VAL);  // Of spots, and of extremes of spots.
  std::vector<SpotLevel> levels;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.op == Op::spot) first_watched[id] = node.date;
    if (node.op == Op::lowest || node.op == Op::highest) first_watched[id] = node.numbers[0];
    const bool is_extreme = node.op == Op::maximum || node.op == Op::minimum;
    if (is_extreme) {
      first_watched[id] = std::min(first_watched[node.inputs[0]], first_watched[node.inputs[1]]);
    }
    if (!is_extreme && node.op != Op::less && node.op != Op::less_equal) continue;
    std::optional<Threshold> tie = second_is_larger(graph, node);
    if (!tie) continue;
    // A tie goes with the side on which a condition keeps its value, or the fixed level still wins.
    if (node.op == Op::less) tie->above = !tie->above;
    if (is_extreme) tie->above = node.op == Op::minimum;
    const auto [watched, level, above] = innermost(graph, *tie);
    const double first = first_watched[watched];
    if (level > 0 && level < HUGE_VAL && first < HUGE_VAL) {
      levels.push_back({level, first, above ? 1 : -1});
    }
  }
  return levels;
}

}  // namespace heston_rg::detail

#include "program/analysis/thresholds.hpp"

#include <cmath>

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// A trigger on one date may have this many nodes for each asset that a model can have.
constexpr std::size_t nodes_per_asset = 8;

std::optional<Trigger::Leaf> leaf_of(const Graph& graph, Threshold t, bool on_one_date) {
  const Node& node = graph[t.node];
  if (node.op == Op::spot || (is_window_extreme(node.op) && !on_one_date))
    return {{t.node, t.level}};
  if (is_growth(graph, node)) return {{node.inputs[0], t.level, node.inputs[1]}};
  return std::nullopt;
}

std::optional<Trigger> read_trigger(const Graph& graph, Threshold threshold, std::size_t& budget,
                                    bool on_one_date) {
  Trigger trigger;
  std::optional<bool> all;
  for (std::vector stack{threshold}; !stack.empty(); --budget) {
    const Threshold t = innermost(graph, stack.back());
    stack.pop_back();
    const Node& node = graph[t.node];
    const auto [x, y, unused] = node.inputs;
    const bool is_meaningful =
        is_condition(node.op) ? t.level > 0 && t.level < 1 : !std::isnan(t.level);
    if (budget == 0 || !is_meaningful || (on_one_date && node.date != graph[threshold.node].date))
      return std::nullopt;
    if (node.op == Op::negate) {
      stack.push_back({x, t.level, !t.above});
    } else if (is_inequality(node.op)) {
      const std::optional<Threshold> inner = second_is_larger(graph, node);
      if (!inner) return std::nullopt;
      stack.push_back({inner->node, inner->level, inner->above == t.above});
    } else if (node.op == Op::both || node.op == Op::either || is_max_or_min(node.op)) {
      const bool needs_all = (node.op == Op::both || node.op == Op::minimum) == t.above;
      if (std::exchange(all, needs_all).value_or(needs_all) != needs_all) return std::nullopt;
      stack.push_back({x, t.level, t.above});
      stack.push_back({y, t.level, t.above});
    } else {
      const std::optional<Trigger::Leaf> leaf = leaf_of(graph, t, on_one_date);
      if (!leaf || (!trigger.leaves.empty() && trigger.above != t.above)) return std::nullopt;
      trigger.leaves.push_back(*leaf);
      trigger.above = t.above;
    }
  }
  trigger.all = all.value_or(false);
  return trigger;
}

}  // namespace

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

std::optional<Threshold> second_is_larger(const Graph& graph, const Node& node) {
  if (const auto level = graph.number(node.inputs[0])) return {{node.inputs[1], *level, true}};
  if (const auto level = graph.number(node.inputs[1])) return {{node.inputs[0], *level, false}};
  return std::nullopt;
}

std::optional<Threshold> turning_point(const Graph& graph, const Node& node) {
  if (!is_max_or_min(node.op) && !is_inequality(node.op)) return std::nullopt;
  std::optional<Threshold> tie = second_is_larger(graph, node);
  if (!tie) return std::nullopt;
  if (node.op == Op::less) tie->above = !tie->above;
  if (is_max_or_min(node.op)) tie->above = node.op == Op::minimum;
  return innermost(graph, *tie);
}

std::optional<Trigger> trigger_of(const Graph& graph, Threshold threshold, std::size_t& budget) {
  return read_trigger(graph, threshold, budget, false);
}

std::optional<Trigger> dated_trigger_of(const Graph& graph, Threshold threshold) {
  std::size_t budget = nodes_per_asset * limits::assets;
  return read_trigger(graph, threshold, budget, true);
}

}  // namespace heston_rg::detail

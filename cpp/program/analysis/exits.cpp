#include "program/analysis/exits.hpp"

#include <algorithm>
#include <tuple>

#include "program/analysis/moving_levels.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {
namespace {

// Today's value must be further than this from a level, relative to its size, to count as inside.
constexpr double level_rounding = 1e-9;

}  // namespace

ExitFinder::ExitFinder(const Graph& graph, const Process& today)
    : graph_(&graph),
      values_today_(values_today(graph, today)),
      may_be_nan_(undefined_nodes(graph)),
      signs_(signs_of(graph)),
      joint_(today.joint()) {}

/// Under several assets, one exit can stand for a whole trigger.
bool ExitFinder::add_joint_exit(Threshold t, std::vector<Exit>& exits) const {
  const Graph& graph = *graph_;
  const double date = graph[t.node].date;
  if (!joint_ || date == 0 || !dated_trigger_of(graph, t)) return false;
  Exit& exit =
      exits.emplace_back(Exit{.start = date, .end = date, .lower = -HUGE_VAL, .subject = t.node});
  (t.above ? exit.upper : exit.lower) = t.level;
  return true;
}

/// Adds the exits by which a threshold is passed. False if it is passed in other ways too.
bool ExitFinder::add_exits(Threshold threshold, std::size_t& budget,
                           std::vector<Exit>& exits) const {
  const Graph& graph = *graph_;
  for (std::vector stack{threshold}; !stack.empty(); --budget) {
    const auto [id, level, above] = innermost(graph, stack.back());
    stack.pop_back();
    const Node& node = graph[id];
    if (budget == 0 || std::isnan(level)) return false;
    if (add_joint_exit({id, level, above}, exits)) continue;
    if (node.date == 0) {
      // Undoing the arithmetic around it has rounded the level, which must not decide a tie.
      const double room = above ? level - values_today_[id] : values_today_[id] - level;
      if (const bool clear = room > level_rounding * (1 + std::abs(values_today_[id])); !clear)
        return false;
    } else if (node.op == Op::abs && above) {
      stack.push_back({node.inputs[0], level, true});
      stack.push_back({node.inputs[0], -level, false});
    } else if (node.op == (above ? Op::maximum : Op::minimum)) {
      stack.push_back({node.inputs[0], level, above});
      stack.push_back({node.inputs[1], level, above});
    } else if (node.op == Op::spot || node.op == (above ? Op::highest : Op::lowest)) {
      Exit& exit = exits.emplace_back(Exit{start_of(node), node.date});
      (above ? exit.upper : exit.lower) = std::max(level, 0.0);
      exit.asset = node.asset;
    } else if (!joint_ && level > 0 && level < HUGE_VAL && follows_spot(graph, signs_, id)) {
      Exit& exit = exits.emplace_back(Exit{.start = node.date, .end = node.date, .subject = id});
      (above ? exit.upper : exit.lower) = level;
    } else {
      return false;
    }
  }
  return true;
}

std::optional<std::vector<Exit>> ExitFinder::exits_of(NodeId condition, bool holds,
                                                      std::size_t budget) const {
  const Graph& graph = *graph_;
  if (may_be_nan_[condition] != 0) return std::nullopt;
  std::vector<Exit> exits;
  for (std::vector stack{std::pair(condition, holds)}; !stack.empty();) {
    if (budget-- == 0) return std::nullopt;
    const auto [id, truth] = stack.back();
    stack.pop_back();
    const Node& node = graph[id];
    if (node.op == Op::negate) {
      stack.emplace_back(node.inputs[0], !truth);
    } else if (!is_comparison(node.op) && add_joint_exit({id, truth_level, truth}, exits)) {
      continue;
    } else if (node.op == (truth ? Op::either : Op::both)) {
      stack.emplace_back(node.inputs[0], truth);
      stack.emplace_back(node.inputs[1], truth);
    } else {
      if (!is_inequality(node.op)) return std::nullopt;
      std::optional<Threshold> threshold = second_is_larger(graph, node);
      if (threshold) threshold->above = threshold->above == truth;
      if (!threshold || !add_exits(*threshold, budget, exits)) return std::nullopt;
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

std::vector<Exit> ExitFinder::exits_on_a_date(NodeId condition, bool holds) const {
  const Graph& graph = *graph_;
  const auto exits = exits_of(condition, holds, short_condition);
  const auto is_on_the_date = [&](const Exit& exit) { return exit.start == graph[condition].date; };
  return exits && std::ranges::all_of(*exits, is_on_the_date) ? *exits : std::vector<Exit>();
}

}  // namespace heston_rg::detail

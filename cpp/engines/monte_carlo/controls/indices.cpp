#include "engines/monte_carlo/controls/indices.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "program/analysis/algebra.hpp"
#include "program/analysis/thresholds.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t most_nodes_read = 200'000;
// Reading a basket is slow, since it may be a sum over all dates and assets.
constexpr int most_baskets_read = 512;
// Two levels on one date count as one if their heights differ by less than this.
constexpr double same_height = 1e-9;
// The least IndexKeyLevel::spread, which would be 0 for perfectly correlated assets.
constexpr double least_spread = 0.01;

std::optional<IndexLevel> extreme_of(const Graph& graph, const Trigger& trigger,
                                     const Process& today) {
  IndexLevel found{.key_level = {.side = trigger.all == trigger.above ? -1.0 : 1.0}};
  std::map<Asset, double> log_levels;
  for (const Trigger::Leaf& leaf : trigger.leaves) {
    const double level = leaf.level_today(graph, today);
    if (level <= 0 || level == HUGE_VAL) return std::nullopt;
    log_levels.try_emplace(graph[leaf.spot].asset, std::log(level));
  }
  const auto count = static_cast<double>(log_levels.size());
  double gaps = 0;
  for (const auto& [asset, log_level] : log_levels) {
    found.terms.push_back({asset, log_level});
    found.height += (log_level - std::log(today.asset(asset).spot())) / count;
    for (const auto& [other, unused] : log_levels)
      gaps += 2 * (1 - today.correlation(asset, other));
  }
  found.key_level.spread = std::max(gaps / std::max(count * (count - 1), 1.0), least_spread);

  return found;
}

/// The level at which the weighted sum of spots is `strike`.
std::optional<IndexLevel> basket_of(const std::map<Asset, double>& weights, double strike,
                                    const Process& today) {
  double net = 0;
  double gross = 0;
  double variance = 0;
  for (const auto& [asset, weight] : weights) {
    const double part = weight * today.asset(asset).spot();
    net += part;
    gross += std::abs(part);
    for (const auto& [other, its_weight] : weights) {
      variance += part * its_weight * today.asset(other).spot() * today.correlation(asset, other);
    }
  }
  const double size = (gross + std::abs(strike)) / 2;
  if (gross == 0 || !std::isfinite(size)) return std::nullopt;
  IndexLevel found{.key_level = {.strike = strike / size,
                                 .spread = std::max(variance / (size * size), least_spread)},
                   .height = (strike - net) / size};
  for (const auto& [asset, weight] : weights) found.terms.push_back({asset, weight / size});
  return found;
}

std::optional<IndexLevel> basket_of(const Graph& graph, Threshold threshold, const Process& today) {
  const LinearForm form = linear_form(graph, threshold.node);
  std::map<Asset, double> weights;
  for (const LinearTerm& term : form.terms) {
    const Node& node = graph[term.node];
    if (term.logarithm || (node.op != Op::spot && node.op != Op::average)) return std::nullopt;
    weights[node.asset] += term.weight;
  }
  return basket_of(weights, threshold.level - form.constant, today);
}

/// The outermost levels in an output's amounts and conditions. Without any, it gives an equally
/// weighted basket at today's value.
std::vector<IndexLevel> levels_of(const TermSheet& sheet, const Process& today,
                                  std::size_t output) {
  const Graph& graph = sheet.graph;
  PerNode<char> wanted(graph);
  PerNode<char> redemptions(graph);
  for (const Event& event : sheet.events) {
    wanted[entry(event.amounts, output)] = 1;
    if (!event.conditions.empty()) wanted[entry(event.conditions, output)] = 1;
    if (event.conditions.size() == 1) redemptions[event.conditions[0]] = 1;
  }
  std::vector<IndexLevel> levels;
  std::map<Asset, double> even_weights;
  std::size_t budget = most_nodes_read;
  int baskets = 0;
  for (NodeId id = graph.size(); id-- > 0;) {
    const Node& node = graph[id];
    if (wanted[id] == 0 || node.date == 0) continue;
    if (node.op == Op::spot) even_weights[node.asset] = 1 / today.asset(node.asset).spot();
    const std::optional<Threshold> turn = turning_point(graph, node);
    const std::optional<Threshold> threshold =
        is_condition(node.op) ? Threshold{id, truth_level, true} : turn;
    const std::optional<Trigger> trigger =
        threshold ? trigger_of(graph, *threshold, budget) : std::nullopt;
    std::optional<IndexLevel> found = trigger ? extreme_of(graph, *trigger, today) : std::nullopt;
    if (!found && turn && baskets++ < most_baskets_read) found = basket_of(graph, *turn, today);
    if (found) {
      found->date = node.date;
      found->key_level.grows = !is_condition(node.op);
      found->redeems = trigger && redemptions[id] != 0;
      levels.push_back(std::move(*found));
      continue;
    }
    for (const NodeId input : node.inputs) {
      if (input != no_node) wanted[input] = 1;
    }
  }
  if (!levels.empty() || even_weights.empty()) return levels;
  levels.push_back(*basket_of(even_weights, static_cast<double>(even_weights.size()), today));
  levels.back().date = sheet.events.back().date;
  return levels;
}

}  // namespace

IndexKeyLevel IndexLevel::view() const {
  IndexKeyLevel whole = key_level;
  whole.terms = terms.data();
  whole.count = terms.size();
  return whole;
}

IndexLevels::IndexLevels(const TermSheet& sheet, const Process& today, std::size_t output,
                         bool bends)
    : levels_(levels_of(sheet, today, output)) {
  for (IndexLevel& level : levels_) level.redeems = level.redeems && bends;
  if (levels_.empty()) return;
  std::ranges::stable_sort(levels_, {}, [](const IndexLevel& one) {
    return std::tuple(one.date, one.height, !one.redeems);
  });
  const auto repeats = [](const IndexLevel& first, const IndexLevel& second) {
    return first.date == second.date && second.height - first.height < same_height;
  };
  levels_.erase(std::unique(levels_.begin(), levels_.end(), repeats), levels_.end());
  const double last = levels_.back().date;
  const bool has_two = std::ranges::adjacent_find(levels_, {}, &IndexLevel::date) != levels_.end();
  // Without a redemption, a survivor carries only a part of the payoff.
  const bool redeems = std::ranges::count(sheet.events, EventKind::redeem, &Event::kind) > 0;
  choices_.push_back(Choice::last_lowest);
  if (has_two || levels_[0].date < last) choices_.push_back(Choice::next_highest);
  if (has_two && !redeems) choices_.push_back(Choice::free_last_highest);
}

IndexLevel IndexLevels::at(std::size_t choice, double time,
                           const std::vector<Memory>& memories) const {
  const Choice chosen = choices_[choice];
  const auto next = std::ranges::upper_bound(levels_, time, {}, &IndexLevel::date);
  const bool is_next = chosen == Choice::next_highest && next != levels_.end();
  const double date = is_next ? next->date : levels_.back().date;
  IndexLevel level = chosen == Choice::last_lowest
                         ? *std::ranges::lower_bound(levels_, date, {}, &IndexLevel::date)
                         : *(std::ranges::upper_bound(levels_, date, {}, &IndexLevel::date) - 1);
  if (chosen == Choice::free_last_highest) return level;
  for (const Memory& memory : memories) {
    const double held = memory.op == Op::copy ? memory.numbers[3] : 0;
    if (held == double{role::chance}) level.key_level.chance = memory.row;
    for (IndexTerm& term : level.terms) {
      if (held == role::first_offset + term.asset) term.offset = memory.row;
    }
  }
  return level;
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/smoothing/survivor.hpp"

#include <algorithm>
#include <cmath>

#include "program/analysis/moving_levels.hpp"

namespace heston_rg::detail {

namespace {

// A level that the path has taken to 0 or below is given this share of its usual value.
constexpr double least_level_share = 1e-15;

bool is_average(Op op) { return op == Op::average || op == Op::log_average; }

/// The dates after today up to which a graph has read the spot.
std::vector<double> reading_dates(const Graph& graph) {
  std::vector<double> dates = spot_dates(graph);
  for (const Node& node : graph.nodes()) {
    if (is_average(node.op)) dates.push_back(node.date);
  }
  std::ranges::sort(dates);
  return dates;
}

NodeId usual_number(Graph& numbers, const Node& node, const Process& today) {
  if (node.op == Op::constant || is_arithmetic(node.op)) return numbers.add(node);
  if (node.op == Op::cash_dividend) return numbers.constant(0);
  if (node.op == Op::variance || node.op == Op::realised_variance)
    return numbers.constant(today.variance_today());
  return numbers.constant(node.op == Op::log_average ? std::log(today.spot()) : today.spot());
}

}  // namespace

bool can_bend(const Graph& graph, const Process& today) {
  if (today.joint() && !has_common_motion(today)) return false;
  double first_condition = HUGE_VAL;
  for (const Node& node : graph.nodes()) {
    if (is_comparison(node.op) && node.date > 0)
      first_condition = std::min(first_condition, node.date);
  }
  return std::ranges::none_of(graph.nodes(), [&](const Node& node) {
    if (is_average(node.op)) return node.date >= first_condition || first_condition == HUGE_VAL;
    return node.op == Op::record || (is_window(node.op) && node.op != Op::realised_variance);
  });
}

Survivor::Survivor(Graph& graph, const Process& today)
    : graph_(&graph),
      today_(&today),
      spot_dates_(reading_dates(graph)),
      bend_(graph, [this](NodeId id, const Node& node) { return bend_node(id, node); }),
      usual_(graph, [this](NodeId /*id*/, const Node& node) {
        return usual_number(numbers_, node, *today_);
      }) {
  if (today.joint()) joint_.emplace(graph);
}

NodeId Survivor::offset(const Node& spot) {
  if (joint_) return joint_->offset(spot);
  const auto later =
      std::ranges::upper_bound(states_, spot.date, {}, &std::pair<double, NodeId>::first);
  // The first state has met no corridor yet.
  return later - states_.begin() <= 1 ? no_node
                                      : graph_->part(std::prev(later)->second, row_of::offset);
}

NodeId Survivor::bend_node(NodeId id, const Node& node) {
  bent_since_last_exit_.push_back(id);
  const NodeId shift = node.op == Op::spot ? offset(node) : no_node;
  if (shift == no_node) return graph_->add(node);
  return graph_->apply(Op::exp, graph_->observe(Op::log_spot, node.date, 1, shift, node.asset));
}

Survivor::Level Survivor::level_of(const Exit& exit, double level) {
  if (exit.subject == no_node || level <= 0 || level == HUGE_VAL) return {log_level(level)};
  Graph& graph = *graph_;
  const NodeId spot = spot_at_level(graph, exit.subject, level);
  double usual = numbers_.number(usual_(spot)).value_or(0);
  if (!std::isnormal(usual) || usual < 0) usual = today_->spot();
  const NodeId share = graph.apply(Op::maximum, graph.affine(1 / usual, bent(spot)),
                                   graph.constant(least_level_share));
  return {std::log(usual), graph.apply(Op::log, share)};
}

NodeId Survivor::move_of(const Level& level) {
  return level.move != no_node ? level.move : graph_->constant(0);
}

Survivor::Level Survivor::tighter(Op op, Level first, Level second) {
  if (compute(op, first.fixed, second.fixed, 0) != first.fixed) std::swap(first, second);
  if (first.move == second.move || std::abs(second.fixed) == no_level) return first;
  const NodeId other = graph_->affine(1, move_of(second), second.fixed - first.fixed);
  return {first.fixed, graph_->apply(op, move_of(first), other)};
}

void Survivor::pass(double date, Level lower, Level upper) {
  last_lower_ = lower;
  last_upper_ = upper;
  std::array inputs{states_.empty() ? no_node : states_.back().second,
                    lower.move != no_node ? lower.move : upper.move, no_node};
  if (inputs[1] != no_node && lower.fixed > -no_level && upper.fixed < no_level)
    inputs = {inputs[0], move_of(lower), move_of(upper)};
  states_.emplace_back(date,
                       graph_->add({Op::survive, inputs, date, {0, lower.fixed, upper.fixed}}));
}

void Survivor::avoid_alone(const Exit& exit, double last_seen) {
  Level lower = level_of(exit, exit.lower);
  Level upper = level_of(exit, exit.upper);
  if (!states_.empty() && states_.back().first == exit.end) {
    // A move is bent once, into all its corridors. A second bend would have no noise left to use.
    states_.pop_back();
    lower = tighter(Op::maximum, lower, last_lower_);
    upper = tighter(Op::minimum, upper, last_upper_);
  } else if (states_.empty() || states_.back().first < last_seen) {
    // This passes no level, but tells a hedge of the next one's move.
    const NodeId move = upper.move != no_node ? upper.move : lower.move;
    const bool is_known = move != no_node && (*graph_)[move].date <= last_seen;
    pass(last_seen, {-no_level}, {no_level, is_known ? move : no_node});
  }
  pass(exit.end, lower, upper);
}

void Survivor::avoid(const Exit& exit) {
  // Only the move since the last date on which the program reads the spot may be bent.
  const auto here = std::ranges::lower_bound(spot_dates_, exit.end);
  const double last_seen = here == spot_dates_.begin() ? 0 : *std::prev(here);
  if (joint_) {
    joint_->avoid(exit, last_seen);
  } else {
    avoid_alone(exit, last_seen);
  }
  for (const NodeId id : std::exchange(bent_since_last_exit_, {})) {
    if ((*graph_)[id].date >= exit.end) bend_.forget(id);
  }
}

NodeId Survivor::chance() {
  if (joint_) return joint_->chance();
  if (states_.empty()) return graph_->constant(1);
  return graph_->part(states_.back().second, row_of::survival);
}

}  // namespace heston_rg::detail

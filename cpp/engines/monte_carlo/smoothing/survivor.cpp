#include "engines/monte_carlo/smoothing/survivor.hpp"

#include <algorithm>

namespace heston_rg::detail {

bool can_bend(const Graph& graph, const Process& today) {
  if (today.joint() && !has_common_motion(today)) return false;
  return std::ranges::none_of(graph.nodes(), [](const Node& node) {
    return node.op == Op::record || (is_window(node.op) && node.op != Op::realised_variance);
  });
}

Survivor::Survivor(Graph& graph, const Process& today)
    : graph_(&graph),
      spot_dates_(spot_dates(graph)),
      bend_(graph, [this](NodeId id, const Node& node) { return bend_node(id, node); }) {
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

void Survivor::pass(const Exit& exit) {
  const NodeId before = states_.empty() ? no_node : states_.back().second;
  last_passed_ = exit;
  states_.emplace_back(exit.end, graph_->add({Op::survive,
                                              {before, no_node, no_node},
                                              exit.end,
                                              {0, log_level(exit.lower), log_level(exit.upper)}}));
}

void Survivor::avoid(const Exit& exit) {
  // Only the move since the last date on which the program reads the spot may be bent.
  const auto here = std::ranges::lower_bound(spot_dates_, exit.end);
  const double last_seen = here == spot_dates_.begin() ? 0 : *std::prev(here);
  if (joint_) {
    joint_->avoid(exit, last_seen);
  } else if (!states_.empty() && states_.back().first == exit.end) {
    // A move is bent once, into all its corridors. A second bend would have no noise left to use.
    states_.pop_back();
    pass({exit.start, exit.end, std::max(exit.lower, last_passed_.lower),
          std::min(exit.upper, last_passed_.upper)});
  } else {
    if (states_.empty() || states_.back().first < last_seen) pass({last_seen, last_seen});
    pass(exit);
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

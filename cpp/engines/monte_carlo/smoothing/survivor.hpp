// One-step survival (Glasserman and Staum, 2001). Given the variance path, the log spot's move
// since it was last seen is normal. So it can be drawn given that it stays in a corridor, while a
// weight keeps the chance that it would have: E[1{stayed} f(path)] = E[chance f(bent path)], for
// any f.
#pragma once

#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "engines/monte_carlo/smoothing/joint_survivor.hpp"
#include "program/analysis/exits.hpp"

namespace heston_rg::detail {

/// Only spots on dates can be bent, and those of several assets only along a common motion.
bool can_bend(const Graph& graph, const Process& today);

class Survivor {
 public:
  Survivor(Graph& graph, const Process& today);
  Survivor(const Survivor&) = delete;
  Survivor& operator=(const Survivor&) = delete;
  Survivor(Survivor&&) = delete;
  Survivor& operator=(Survivor&&) = delete;
  ~Survivor() = default;

  /// Avoids one more exit, on a date no earlier than the last.
  void avoid(const Exit& exit);
  /// That the free path has avoided the exits so far.
  NodeId chance();
  /// A formula of the free path, as one of the path that has avoided them.
  NodeId bent(NodeId formula) { return bend_(formula); }

 private:
  NodeId bend_node(NodeId id, const Node& node);
  /// Of the bent log spot from the free one, if they differ.
  NodeId offset(const Node& spot);
  void pass(const Exit& exit);

  Graph* graph_;
  std::vector<double> spot_dates_;
  std::vector<std::pair<double, NodeId>> states_;  // After each date passed.
  Exit last_passed_{};
  std::optional<JointSurvivor> joint_;  // In their place, under several assets.
  std::vector<NodeId> bent_since_last_exit_;
  Rewriter<std::function<NodeId(NodeId, const Node&)>> bend_;
};

}  // namespace heston_rg::detail

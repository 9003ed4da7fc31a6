// One-step survival (Glasserman and Staum, 2001). Given the variance path, the log spot's move
// since it was last read is normal. So it can be drawn given that it stays in a corridor, while a
// weight keeps the chance that it would have. Call the path so drawn "bent", and the original
// "free". Then E[1{stayed} f(free path)] = E[chance f(bent path)] for any f.
#pragma once

#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "engines/monte_carlo/smoothing/joint_survivor.hpp"
#include "program/analysis/exits.hpp"

namespace heston_rg::detail {

/// Whether a Survivor applies. The program must read spots only on dates, or by averages that end
/// before its first condition, and not through a Custom payoff. Several assets need a common
/// motion.
bool can_bend(const Graph& graph, const Process& today);

/// One asset and several take different algorithms: Op::survive redraws all of one asset's own
/// noise in a single instruction, while a JointSurvivor redraws only the motion that the assets
/// share.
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
  /// The chance that the free path has avoided the exits so far.
  NodeId chance();
  /// The same formula, read on the bent path.
  NodeId bent(NodeId formula) { return bend_(formula); }

 private:
  NodeId bend_node(NodeId id, const Node& node);
  /// The bent log spot less the free one, or no_node if they are the same.
  NodeId offset(const Node& spot);
  /// A level of the log spot: a number, plus a move that the path sets, if there is one.
  struct Level {
    double fixed{};
    NodeId move = no_node;
  };
  Level level_of(const Exit& exit, double level);
  /// The level that is the inner one of the two on each path. Op::maximum is for lower levels.
  Level tighter(Op op, Level first, Level second);
  NodeId move_of(const Level& level);
  void pass(double date, Level lower, Level upper);
  void avoid_alone(const Exit& exit, double last_seen);

  Graph* graph_;
  const Process* today_;
  std::vector<double> spot_dates_;
  // For one asset, each date passed and its Op::survive.
  std::vector<std::pair<double, NodeId>> states_;
  Level last_lower_{};
  Level last_upper_{};
  std::optional<JointSurvivor> joint_;  // It replaces those two under several assets.
  std::vector<NodeId> bent_since_last_exit_;
  Rewriter<std::function<NodeId(NodeId, const Node&)>> bend_;
  // Maps a formula to its value if the spot stays where it is and pays no cash dividend.
  Graph numbers_;
  Rewriter<std::function<NodeId(NodeId, const Node&)>> usual_;
};

}  // namespace heston_rg::detail

// Reads a condition as the event that the spot leaves some corridors, as a barrier is hit.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "process/process.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/thresholds.hpp"

namespace heston_rg::detail {

/// The spot is outside (lower, upper) at some time from start to end.
struct Exit {
  double start{};
  double end{};
  double lower = 0;
  double upper = HUGE_VAL;
  /// An exit on a date may be that of this node: the worst performance of several assets, or for
  /// one asset a node that follows its spot, such as the spot over an averaged strike.
  NodeId subject = no_node;
  Asset asset{};  ///< Whose spot exits, if there is no subject.
};

/// Enough nodes for a condition on one date or one window: two levels, each behind a little
/// arithmetic.
inline constexpr std::size_t short_condition = 16;

/// It knows the nodes that the graph has when it is made.
class ExitFinder {
 public:
  ExitFinder(const Graph& graph, const Process& today);

  /// Writes a condition, or with `holds` false its opposite, as "one of these exits happens", in
  /// order of time and one per period and subject. Gives up on any other, or after looking at
  /// `budget` nodes.
  [[nodiscard]] std::optional<std::vector<Exit>> exits_of(NodeId condition, bool holds,
                                                          std::size_t budget) const;
  /// The exits of a short condition, if all are on its own date; else none.
  [[nodiscard]] std::vector<Exit> exits_on_a_date(NodeId condition, bool holds) const;

 private:
  bool add_joint_exit(Threshold t, std::vector<Exit>& exits) const;
  bool add_exits(Threshold threshold, std::size_t& budget, std::vector<Exit>& exits) const;

  const Graph* graph_;
  PerNode<double> values_today_;
  PerNode<char> may_be_nan_;  // A comparison with NaN is false on both sides of its level.
  PerNode<Sign> signs_;
  bool joint_;
};

}  // namespace heston_rg::detail

// Rewrites the formulas of a dated sheet in years from today, with the past as numbers.
#pragma once

#include <set>

#include "program/resolve.hpp"

namespace heston_rg::detail {

/// An observation that no fixing gives stays in the graph, with minus its day as its date. It
/// matters only if some amount still needs it once all else is folded.
class Past {
 public:
  Past(const Graph& dated, Graph& graph, double today, const Fixings& fixings)
      : dated_(&dated), graph_(&graph), today_(today), fixings_(&fixings) {}

  /// The rule of a Rewriter.
  NodeId operator()(NodeId id, const Node& node);

  [[nodiscard]] double years(double day) const { return (day - today_) / days_per_year; }

  struct Fixing {
    double day{};
    double spot{};
  };
  /// Those of an asset from one day to another, but none after today.
  [[nodiscard]] std::vector<Fixing> between(double first, double last, Asset asset) const;

 private:
  /// A maximum or a minimum of a number and of a formula. Either may be missing.
  struct Extreme {
    NodeId known = no_node;
    NodeId rest = no_node;
  };

  NodeId observation(Node node);
  NodeId window(const Node& node);
  NodeId average(const Node& node, const std::vector<Fixing>& past, NodeId future);
  NodeId realised_variance(const Node& node, const std::vector<Fixing>& past, NodeId future);
  NodeId arithmetic(NodeId id, const Node& node);
  [[nodiscard]] Extreme parts_of(Op op, NodeId id) const;
  NodeId joined(Op op, Extreme first, Extreme second);

  const Graph* dated_;
  Graph* graph_;
  double today_;
  const Fixings* fixings_;
  // The extremes of which the past has set a part. That number is their second input, and moves
  // outwards until a comparison meets it. So a barrier that was hit needs no other fixing.
  std::set<NodeId> begun_;
};

}  // namespace heston_rg::detail

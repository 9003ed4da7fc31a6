// Runs one date of a program from a known state, for every spot and variance at once. It cuts their
// range into boxes in which each comparison, maximum and minimum has one outcome.
#pragma once

#include <functional>
#include <span>

#include "engines/pde/layers/formulas.hpp"

namespace heston_rg::detail::pde {

class Outcomes {
 public:
  /// Cash dividends can take the spot to exactly 0.
  Outcomes(const Graph& graph, Curves& curves, bool spot_can_vanish);

  /// Sets a remembered node. Its slope is its derivative by the one linear value of a layer.
  void remember(NodeId id, double value, double slope = 0);
  /// Computes the nodes in each box in turn, from left to right, and calls visit(box).
  void for_each_box(std::span<const NodeId> nodes, bool with_slopes,
                    const std::function<void(const Box& box)>& visit);

  [[nodiscard]] const Formula& value(NodeId id) const { return values_[id]; }
  [[nodiscard]] const Formula& slope(NodeId id) const { return slopes_[id]; }

 private:
  /// Returns a cut if the node has no single formula in the box.
  std::optional<SignInBox::Cut> compute_node(NodeId id, const Box& box);
  [[nodiscard]] Formula slope_of(const Node& node);

  const Graph* graph_;
  Curves* curves_;
  bool spot_can_vanish_;
  PerNode<Formula> values_;
  PerNode<Formula> slopes_;
  std::size_t nodes_computed_{};
};

}  // namespace heston_rg::detail::pde

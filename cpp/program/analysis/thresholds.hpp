// Reads comparisons with fixed levels, down to the spots that they are about.
#pragma once

#include <optional>
#include <vector>

#include "process/process.hpp"
#include "program/graph.hpp"

namespace heston_rg::detail {

/// The statement that a node is above, or below, a level. A condition holds above truth_level.
struct Threshold {
  NodeId node{};
  double level{};
  bool above{};
};
inline constexpr double truth_level = 0.5;

/// The same statement about the node inside any shifts, scalings and logarithms.
Threshold innermost(const Graph& graph, Threshold t);

/// "The second input is above the first", if one of them is a number.
std::optional<Threshold> second_is_larger(const Graph& graph, const Node& node);

/// The level at which an inequality, a maximum or a minimum switches. Its `above` is the side that
/// includes the level itself: that on which the condition has the same value, or the number is
/// still the extreme.
std::optional<Threshold> turning_point(const Graph& graph, const Node& node);

/// The statement that all, or any, of some spots are on one side of their levels.
struct Trigger {
  struct Leaf {
    NodeId spot{};  ///< A spot, or its highest or lowest value over a window.
    double level{};
    NodeId base = no_node;  ///< An earlier spot, of which the level is a share.

    /// The level in money, with today's spot in place of the earlier one.
    [[nodiscard]] double level_today(const Graph& graph, const Process& today) const {
      return level * (base == no_node ? 1 : today.asset(graph[base].asset).spot());
    }
  };
  std::vector<Leaf> leaves{};
  bool all{};
  bool above{};
};

/// Reads a threshold as a trigger. Empty if it is of another kind, or after looking at `budget`
/// nodes.
std::optional<Trigger> trigger_of(const Graph& graph, Threshold threshold, std::size_t& budget);

/// The same, but every spot must be on the threshold's own date.
std::optional<Trigger> dated_trigger_of(const Graph& graph, Threshold threshold);

}  // namespace heston_rg::detail

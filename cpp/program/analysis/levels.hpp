// Finds the fixed levels that a program compares the spot with.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "program/analysis/bounds.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {

/// The spot is outside (lower, upper) at some time from start to end.
struct Exit {
  double start{};
  double end{};
  double lower = 0;
  double upper = HUGE_VAL;
  /// Under several assets, an exit on a date is that of a trigger's node, and not of the spot.
  NodeId subject = no_node;
  Asset asset{};  ///< Of any other.
};

/// What finding exits needs of the model.
struct Today {
  Today(const Graph& graph, const Process& process)
      : values(values_today(graph, process)),
        may_be_nan(undefined_nodes(graph)),
        joint(process.joint()) {}
  PerNode<double> values;
  PerNode<char> may_be_nan;  ///< A comparison is then false on both sides of its level.
  bool joint;
};

/// Writes a condition, or with `holds` false its opposite, as "one of these exits happens", in
/// order of time and one per period and subject. Gives up on any other, or after looking at
/// `budget` nodes.
std::optional<std::vector<Exit>> exits_of(const Graph& graph, const Today& today, NodeId condition,
                                          bool holds, std::size_t budget);

/// The nodes of a condition on one date or one window: two levels, each behind a little arithmetic.
inline constexpr std::size_t short_condition = 16;

/// The exits of a short condition, if all are on its own date; else none.
std::vector<Exit> exits_on_a_date(const Graph& graph, const Today& today, NodeId condition,
                                  bool holds);

/// A level near which the price bends sharply as a function of today's spot.
struct SpotLevel {
  double level{};
  double first_date{};  ///< When it is first watched. If that is today, the price has a kink there.
  int side{};           ///< Whose slope counts on the kink: that above (1) or below (-1).
  Asset asset{};
};

/// One asset and several take different algorithms: the first follows any mix of maxima and minima
/// down to a spot, while the second needs a Trigger to tell which asset each level belongs to.
std::vector<SpotLevel> spot_levels(const Graph& graph, const Process& today);

}  // namespace heston_rg::detail

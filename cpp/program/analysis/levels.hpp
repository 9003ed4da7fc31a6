// Finds the fixed levels that a program compares the spot with.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/graph.hpp"

namespace heston_rg::detail {

/// A level near which the price bends sharply as a function of today's spot.
struct SpotLevel {
  double level{};
  /// The date from which it is watched. If that is today, the price has a kink at the level.
  double first_date{};
  int side{};  ///< On the kink, the slope above (1) or below (-1) is the one that counts.
  Asset asset{};
};

/// One asset and several take different algorithms: the first follows any mix of maxima and minima
/// down to a spot, while the second needs a Trigger to tell which asset each level belongs to.
std::vector<SpotLevel> spot_levels(const Graph& graph, const Process& today);

}  // namespace heston_rg::detail

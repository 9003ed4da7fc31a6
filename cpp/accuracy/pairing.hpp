// An estimate's error, in the parts that cancel when it is subtracted from a similar estimate: the
// same contract under a nearby model, on the same grids and random numbers.
#pragma once

#include <vector>

namespace heston_rg::detail {

/// If two estimates have the same layout, the bias of their difference is bounded by the sizes of
/// the differences of their shifts, plus both rests. Its noise has three independent parts: the
/// distance between their deviations, the sum of what is apart, and the larger unseen error, since
/// an event that both samples have missed changes their difference by no more than its size.
struct ErrorParts {
  std::vector<int> layout{};
  std::vector<double> shifts{};      ///< Measured changes between grids, with their signs.
  double rest{};                     ///< The bias that those do not stand for.
  std::vector<double> deviations{};  ///< Of groups of paths, scaled to give the half-width.
  double apart{};   ///< The sampling half-width of the terms that have too few groups of paths.
  double unseen{};  ///< The sampling half-width for events that no path has met.
};

/// One entry for each number of an estimate.
struct Pairing {
  std::vector<ErrorParts> entries{};
};

}  // namespace heston_rg::detail

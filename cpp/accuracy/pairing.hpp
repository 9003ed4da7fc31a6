// An estimate's error, in the parts that cancel when it is subtracted from a similar estimate: the
// same contract under a nearby model, on the same grids and random numbers.
#pragma once

#include <vector>

namespace heston_rg::detail {

/// If two estimates have the same layout, the half-width of their difference is the sum of the
/// sizes of the differences of their shifts, plus both rests, plus the root of the squares of the
/// differences of their deviations and of the larger unseen error: an event that both samples have
/// missed changes their difference by no more than its size.
struct ErrorParts {
  std::vector<int> layout{};
  std::vector<double> shifts{};      ///< Measured changes between grids, with their signs.
  double rest{};                     ///< The bias that those do not stand for.
  std::vector<double> deviations{};  ///< Of the replicates, scaled to give the half-width.
  double unseen{};                   ///< The sampling half-width that those do not show.
};

/// One entry for each number of an estimate.
struct Pairing {
  std::vector<ErrorParts> entries{};
};

}  // namespace heston_rg::detail

// Fits the networks of all stages, from the last back to today, as Longstaff and Schwartz (2001)
// do. A target is what its path is paid under the later rules, less the gains of the later hedges.

#pragma once

#include <cstdint>
#include <vector>

#include "engines/monte_carlo/walk/term_setup.hpp"

namespace heston_rg::detail {

struct FittedRule {
  std::vector<std::vector<double>> networks{};
  /// Per stage, the standard deviation of a hedged target near the boundary of exercise.
  std::vector<double> deviations{};
  double value{};  ///< On its own paths, without what is paid today.
  double value_error{};
  std::vector<double> lost_carries{};  ///< Per stage: the mean carry of the paths exercised there.
  double largest_mean_carry{};         ///< Over the stages: of all paths, exercised or not.
};

/// Empty if some path leaves the range of its numbers.
std::optional<FittedRule> fit_rule(const TermSetup& setup, std::size_t units, std::size_t blocks,
                                   std::uint64_t seed, int threads);

}  // namespace heston_rg::detail

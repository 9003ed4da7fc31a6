// What a term's sample may have missed, measured on paths that are stretched towards rare events
// and weighed by their true probability.
#pragma once

#include <span>
#include <vector>

#include "engines/monte_carlo/sampling/estimator.hpp"
#include "engines/monte_carlo/sampling/power_sums.hpp"

namespace heston_rg::detail {

/// The first two moments of the amount by which a residual lies beyond a sample's reach.
struct Excess {
  double mean{};
  double mean_square{};

  /// The typical size of the events behind it. For events that so many paths are unlikely to meet
  /// even once, it is a multiple of what they would add to the sum over those paths.
  [[nodiscard]] double size(double paths) const;
};

/// Per output, the excess beyond the range of values that its sample has seen often.
std::vector<Excess> excess_over(std::span<const PowerSums> seen, const FittedTerm& term,
                                std::uint64_t seed, double max_seconds);

}  // namespace heston_rg::detail

// Decides how many paths each term gets in each round of sampling: in proportion to sqrt(variance /
// cost). The functions here only compute, and draw no paths.
#pragma once

#include <cstdint>
#include <vector>

#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

/// The fewest paths on which a run with tol may stop: 256 for each replicate.
inline constexpr double least_base_paths = 8192;

/// The factor by which the first round assumes that Sobol' points divide a variance. It is
/// optimistic, because drawing too few paths costs only another round.
inline constexpr double hopeful_gain = 256;

/// Whether a sample exists and its standard errors are no larger than these.
bool meets(const Statistics& statistics, const std::vector<double>& errors);

/// The paths of each term that give these standard errors with the least work. Outputs that are
/// accurate enough already are ignored. Until there is a sample, Sobol' points are assumed to
/// divide the pilot's variances by `gain`.
std::vector<double> allocate(const Statistics& statistics, const std::vector<double>& errors,
                             double gain);

/// The total work of that allocation. No term counts fewer paths than it has or must have.
double work_for(const Statistics& statistics, const std::vector<double>& errors, double gain);

struct Round {
  std::size_t replicates{};
  std::vector<std::uint64_t> paths{};  ///< To add to each term; all 0 if a limit allows no more.
};

/// The next round towards these standard errors, within the affordable work.
Round round_towards(const Statistics& statistics, const std::vector<double>& errors,
                    double affordable);

/// The next round towards this many paths of each term. A probe, which only measures a bias, gets
/// as many as its variance calls for, and does not change the rounds of the other terms.
Round round_up_to(const Statistics& statistics, double paths, double affordable);

}  // namespace heston_rg::detail

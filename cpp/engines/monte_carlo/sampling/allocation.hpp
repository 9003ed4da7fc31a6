// How many paths each term should get: in proportion to sqrt(variance / cost), in rounds. All
// functions here are pure.
#pragma once

#include <cstdint>
#include <vector>

#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

/// The fewest paths on which a run with tol may stop: 256 for each replicate.
inline constexpr double least_base_paths = 8192;

/// The gain of Sobol' points that a first round counts on. Too few paths cost only another round.
inline constexpr double hopeful_gain = 256;

/// Whether there is a sample, and it has these standard errors.
bool meets(const Statistics& statistics, const std::vector<double>& errors);

/// Per term, the paths that give these standard errors with the least work; outputs that have
/// theirs already ask for none. Until there is a sample, Sobol' points divide variances by gain.
std::vector<double> allocate(const Statistics& statistics, const std::vector<double>& errors,
                             double gain);

/// The work of that allocation, with what is done already and each term's least paths.
double work_for(const Statistics& statistics, const std::vector<double>& errors, double gain);

struct Round {
  std::size_t replicates{};
  std::vector<std::uint64_t> paths{};  ///< To add to each term; all 0 if a limit allows no more.
};

/// The next round towards these standard errors, within the affordable work.
Round round_towards(const Statistics& statistics, const std::vector<double>& errors,
                    double affordable);

/// The next round towards this many paths of each term. A probe gets only as many as its noise asks
/// for, and leaves the rounds of the other terms as they would be without it.
Round round_up_to(const Statistics& statistics, double paths, double affordable);

}  // namespace heston_rg::detail

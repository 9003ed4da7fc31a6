// A pilot run of adjoint Greeks, for use once the betas are known.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "engines/monte_carlo/walk/evaluator.hpp"

namespace heston_rg::detail {

/// The paths that estimate a baseline. Its error then adds under 1% to a likelihood ratio's
/// variance.
inline constexpr std::size_t baseline_paths = 128;

/// Sets the baselines, and returns the sum and the sum of squares of each adjoint output.
std::vector<PowerSums> sample_slopes(const TermSetup& setup, std::uint64_t seed, std::size_t paths,
                                     double seconds, Coefficients& coefficients);

}  // namespace heston_rg::detail

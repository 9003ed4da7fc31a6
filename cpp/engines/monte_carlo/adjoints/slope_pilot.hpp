// A few paths with a backward sweep, once the betas are known.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "engines/monte_carlo/walk/evaluator.hpp"

namespace heston_rg::detail {

/// They add under 1% to a likelihood ratio's variance.
inline constexpr std::size_t baseline_paths = 128;

/// Sets the baselines, and returns the sums of each adjoint output about 0.
std::vector<PowerSums> sample_slopes(const TermSetup& setup, std::uint64_t seed, std::size_t paths,
                                     double seconds, Coefficients& coefficients);

}  // namespace heston_rg::detail

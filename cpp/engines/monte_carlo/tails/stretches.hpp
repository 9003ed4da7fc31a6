// Components of a mixture that visit the paths on which a rare gain or loss could lie.
#pragma once

#include "engines/monte_carlo/tails/mixture.hpp"

namespace heston_rg::detail {

/// The spots rise or fall by several standard deviations over the whole life, over each quarter of
/// it, and so on down to single dates. Assets move apart, variances soar or sink, and jumps come in
/// numbers.
void add_stretches(const Simulation& simulation, Mixture& mixture);

}  // namespace heston_rg::detail

// Allowances for events that a sample has missed. An event that M paths have not shown may still
// have a probability of a few in M, so its size over M is added to the standard error.
#pragma once

#include <span>
#include <vector>

#include "engines/monte_carlo/greeks/derivative.hpp"
#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "engines/monte_carlo/walk/valuation.hpp"

namespace heston_rg::detail {

/// What one path adds to a finite difference if its payoff jumps between two bumps. `place` is the
/// index of the output, and `scale` is its typical size. It is 0 for any other kind of output.
double leap_size(const Valuation& valuation, std::size_t place, double scale);

/// The size of such an event in a payoff. It is taken from the sample's own tail, or from the
/// payoff's scale where the variance rests on few paths or is next to nothing. `jumps` is the
/// number expected on all paths together. In a finite difference, an event can be as large as
/// `leap`. An event whose size is `known` counts twice: with the interval's two standard errors
/// that covers a probability of 4 / M, which M paths miss one time in 55.
double unseen_size(const PowerSums& sums, double scale, double jumps, double leap, double known);

/// A cross gamma comes from paths on which two assets tie, and among many assets a sample may have
/// none. Such a path moves it at most as far as it moves those assets' own gammas. This takes the
/// tail of each output, and gives the size of such an event in each, or 0.
std::vector<double> tie_sizes(std::span<const Derivative> derivatives,
                              const std::vector<double>& tails);

/// The same allowance for a correction term, as a standard error. It is large while its variance
/// rests on few paths.
double unseen_error_of_correction(const PowerSums& sums, double known);

/// A distance from the mean beyond which the sample has too few values to know their mean. If it
/// had more there, its fourth moment would be larger than it is.
double reach_of(const PowerSums& sums);

/// Whether the rounding of single precision shows beside the standard error. A float's uniforms lie
/// 2^-24 apart, so the chance of an event that one draw decides is off by up to half of that, for
/// each of the path's draws.
bool feels_single_precision(const PowerSums& sums, double draws);

/// The number of jumps to expect on all these paths together, in the asset whose jumps are the
/// rarest. It is 0 if no asset jumps.
double rarest_jumps(const Valuation& valuation, double paths);

}  // namespace heston_rg::detail

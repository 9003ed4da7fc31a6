// An event that M paths have not shown may still have a probability of a few in M, so its size
// over M joins the standard error.
#pragma once

#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "engines/monte_carlo/walk/valuation.hpp"

namespace heston_rg::detail {

/// What one path adds to an output of this scale, if its payoff jumps between two bumps.
double leap_size(const Valuation& valuation, std::size_t place, double scale);

/// The size of such an event in a payoff. It is taken from the sample's own tail, or from the
/// payoff's scale where the variance rests on few paths or is next to nothing. `jumps` is the
/// number expected on all paths together. In a finite difference, an event can be as large as
/// `leap`. An event whose size is `known` counts twice: with the interval's two standard errors
/// that covers a probability of 4 / M, which M paths miss one time in 55.
double unseen_size(const PowerSums& sums, double scale, double jumps, double leap, double known);

/// The same for a correction, as a standard error. It is large while few paths matter.
double unseen_error_of_correction(const PowerSums& sums, double known);

/// A distance from the mean beyond which the sample has too few values to know their mean. Its
/// fourth moment would be larger otherwise.
double reach_of(const PowerSums& sums);

/// A float's uniforms lie 2^-24 apart, so the chance of an event that one of these many draws
/// decides is off by up to half of that per draw. Whether that shows beside the standard error.
bool feels_single_precision(const PowerSums& sums, double draws);

/// The jumps that these paths expect in the asset that has the fewest, of those that have any.
double rarest_jumps(const Valuation& valuation, double paths);

}  // namespace heston_rg::detail

// Which forms of variance reduction a run can use, and how well their means must be known.
#pragma once

#include "pricing/run.hpp"

namespace heston_rg::detail {

/// For a job on the coarsest grid that the run may use, whose portfolio has every form switched on.
Reduction choose_reduction(const Run& run, const Simulation& job);

/// The accuracy to ask of transforms, relative to a payoff's bound.
double transform_accuracy(const Run& run, const Portfolio& portfolio);

/// Warns if a payoff's variance is too large for a sample to show.
void warn_of_heavy_tails(const Run& run, const Portfolio& portfolio);

}  // namespace heston_rg::detail

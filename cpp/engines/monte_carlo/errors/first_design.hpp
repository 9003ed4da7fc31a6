// Chooses the first estimator of a run whose bias must be measured. It goes by what a few pilot
// paths cost and how much they vary.
#pragma once

#include "accuracy/journal.hpp"
#include "engines/monte_carlo/errors/run.hpp"

namespace heston_rg::detail {

/// The coarsest one that can be trusted, with the step, the precision and the hedge that promise
/// the least work.
Design first_design(const Run& run, Choices& choices);

}  // namespace heston_rg::detail

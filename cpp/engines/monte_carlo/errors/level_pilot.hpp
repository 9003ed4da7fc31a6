// Where the bias must be sampled, the paths that measure it correct it too. One step a date draws
// its integral, and a second law of that corrects it; or a halved term corrects the base term, on
// the same grid or from a coarser one. The estimator is settled only by its own sample, so this
// pilot draws all of it.
#pragma once

#include "engines/monte_carlo/errors/measurements.hpp"
#include "engines/monte_carlo/errors/pilot_setup.hpp"

namespace heston_rg::detail {

/// For Greeks, or a price to a tolerance, that no transform gives, with the order left open.
bool suits_levels(const PilotSetup& setup);

Candidate sample_levels(const PilotSetup& setup, Scheduler& scheduler);

}  // namespace heston_rg::detail

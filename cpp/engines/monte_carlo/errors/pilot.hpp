// The part of planning that draws paths and inverts transforms. What it measures next is decided by
// pure functions of what it has measured; it reads the clock only under max_seconds.
#pragma once

#include "engines/monte_carlo/errors/measurements.hpp"
#include "engines/monte_carlo/errors/pilot_setup.hpp"

namespace heston_rg::detail {

/// One candidate for each nu that is worth a look, each on the grid that suits it.
Measurements run_pilot(const PilotSetup& setup, Scheduler& scheduler);

}  // namespace heston_rg::detail

// Finds the sum of exponentials that is simulated in place of a rough kernel.
#pragma once

#include "engines/monte_carlo/errors/pilot_setup.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"

namespace heston_rg::detail {

/// The setup with the fewest nodes whose own error fits its share of the tolerance, and with that
/// error allowed for. A model that is not rough keeps its setup.
PilotSetup with_kernel(PilotSetup setup, Scheduler& scheduler, int nu);

PilotSetup with_nodes(PilotSetup setup, int nodes);

/// Per output, a bound on how far its value on the grid n moves from one set-up to another. Each
/// value is estimated to these errors, before this share of max_seconds has passed.
std::vector<double> changes_between(const PilotSetup& first, const PilotSetup& second,
                                    Scheduler& scheduler, int n, const std::vector<double>& errors,
                                    double time_share);

}  // namespace heston_rg::detail

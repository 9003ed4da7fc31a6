// Finds the sum of exponentials that is simulated in place of a rough kernel.
#pragma once

#include "execution/scheduler.hpp"
#include "planning/pilot_setup.hpp"

namespace heston_rg::detail {

/// The setup with the fewest nodes whose own error fits its share of the tolerance, and with that
/// error allowed for. A model that is not rough keeps its setup.
PilotSetup with_kernel(PilotSetup setup, Scheduler& scheduler, int nu);

}  // namespace heston_rg::detail

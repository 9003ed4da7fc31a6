// The entry to the engine: it runs the accuracy loop on a simulation, and reports what that
// reached.
#pragma once

#include "engines/monte_carlo/errors/run_setup.hpp"

namespace heston_rg::detail {

struct Outcome {
  std::vector<Estimate>
      estimates{};    ///< One per combination and contract, in the valuation's order.
  bool is_trusted{};  ///< False if the run stopped before its bias could be relied on.
  bool is_late{};     ///< Whether max_seconds is what kept the run from its goal, if anything did.
};

Outcome estimate_by_simulation(RunSetup setup, Scheduler& scheduler);

}  // namespace heston_rg::detail

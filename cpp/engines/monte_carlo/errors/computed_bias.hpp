// The bias of payoffs that have a transform, without sampling noise.
#pragma once

#include <vector>

#include "engines/monte_carlo/errors/measurements.hpp"
#include "engines/monte_carlo/errors/pilot_setup.hpp"

namespace heston_rg::detail {

/// The rows and prices that the computed biases need of a law.
Wanted computed_contracts(const PilotSetup& setup);

/// The size of the error of an output's estimator, were `law` what it simulates. Controls with the
/// model's means remove their own part of it.
double error_under(const Expectations& law, const PilotSetup& setup, const Estimator& estimator,
                   std::size_t output);

/// Of the estimator's terms, which lie on one grid.
ComputedBias compute_bias(const PilotSetup& setup, const Estimator& estimator);

/// Whether compute_bias would take too long on this grid, in itself or beside a run of most_work.
bool too_slow_to_compute(const Simulation& simulation, const Goal& goal, double most_work);

}  // namespace heston_rg::detail

// Which forms of variance reduction a run can use, and how well their means must be known.
#pragma once

#include "accuracy/goal.hpp"
#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// Beyond this log(E[X^3] / E[X]^3), a few thousand paths do not show the variance of X.
inline constexpr double most_log_third_moment = 3;

/// The simulation is on the coarsest grid that the run may use, and its valuation has every form
/// switched on. Unless that grid is final, the run may end on a much finer one.
Reduction choose_reduction(const Simulation& simulation, const Goal& goal, bool grid_is_final);

/// The accuracy to ask of transforms, relative to a payoff's bound.
double transform_accuracy(const Goal& goal, const Valuation& valuation);

}  // namespace heston_rg::detail

// What precision is within reach, and how much work it takes. These functions are pure.
#pragma once

#include "accuracy/goal.hpp"
#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

/// The half-widths to plan for. They are tol, unless the paths, the time or a bias that no grid
/// removes allow no such precision.
std::vector<double> reachable_tolerances(const Goal& goal, const Statistics& estimator,
                                         const std::vector<double>& fixed_bias);

/// The work for these half-widths if there were no bias, and Sobol' points divided the variances of
/// the pilot by `gain`.
double unbiased_work(const Statistics& estimator, std::vector<double> tolerances, double gain = 1);

}  // namespace heston_rg::detail

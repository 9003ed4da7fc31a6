// What precision is within reach, and what work it takes, in modelled nanoseconds. All functions
// here are pure.
#pragma once

#include <vector>

#include "accuracy/goal.hpp"
#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

/// The half-widths to plan for: tol, unless the paths, the time or the bias that no grid removes
/// allow no such precision.
std::vector<double> reachable_tolerances(const Goal& goal, const Statistics& estimator,
                                         const std::vector<double>& fixed_bias);

/// A lower estimate of the work for these half-widths, before there is a sample.
double least_work(const Statistics& estimator, const std::vector<double>& tolerances);

/// The same, with no hope of much gain from Sobol' points.
double likely_work(const Statistics& estimator, const std::vector<double>& tolerances);

/// The work for these standard errors on a grid with `longer` times the estimator's steps.
double work_on_longer_grid(const Statistics& estimator, const std::vector<double>& errors,
                           double longer);

/// The largest value over its bound; infinite if a value is not a number.
double worst_ratio(const std::vector<double>& values, const std::vector<double>& bounds);

}  // namespace heston_rg::detail

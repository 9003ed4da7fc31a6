// The moments and transforms of the compound Poisson jumps in the log spot.
#pragma once

#include "heston_rg/models.hpp"
#include "process/log_sum.hpp"

namespace heston_rg::detail {

double jump_intensity(const Jumps& jumps);

/// E[J^2] of one log jump; 0 without jumps.
double mean_square_jump(const Jumps& jumps);

/// E[exp(z J)] of one log jump, for a model that has jumps.
Complex jump_transform(const Jumps& jumps, Complex z);

/// intensity (E[exp(z J)] - 1 - z (E[exp(J)] - 1)): the compensated jumps' log transform per year.
/// Infinite where Re z is outside the strip on which it exists.
Complex jump_exponent(const Jumps& jumps, Complex z);

/// intensity (E[exp(J)] - 1).
double jump_compensator(const Jumps& jumps);

}  // namespace heston_rg::detail

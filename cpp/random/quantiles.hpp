// Quantile functions, for set-up and for intervals: not for the step loop.
#pragma once

#include <memory>

#include "simd/kernels.hpp"

namespace heston_rg::detail {

/// The x with P(|T| <= x) = confidence, for Student's T.
double student_bound(double confidence, double degrees);

/// The gamma kernel's polynomial for any shape >= 0. Tail probabilities are right to a
/// relative 2e-6, out to the last uniform.
std::shared_ptr<const GammaQuantile> gamma_quantile(double shape);

/// Very near, and with a quantile of the same form, so that the two give its slope.
double nearby_shape(double shape);

/// The quantile x of a non-central chi-square rises with lambda by x / ratio(sqrt(lambda x)).
BesselRatio bessel_ratio(double degrees);

PoissonLaw poisson_law(double mean);

}  // namespace heston_rg::detail

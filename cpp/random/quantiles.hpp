// Quantile functions. They are too slow for the loop over steps, and serve to set up its kernels
// and to compute intervals.
#pragma once

#include <memory>

#include "simd/kernels.hpp"

namespace heston_rg::detail {

/// The x with P(|T| <= x) = confidence, for Student's T.
double student_bound(double confidence, double degrees);

/// Fits the polynomial from which the kernel `gammas` draws, for any shape >= 0. Tail probabilities
/// have a relative error of at most 2e-6, out to the most extreme uniform.
std::shared_ptr<const GammaQuantile> gamma_quantile(double shape);

/// A shape very near to this one whose quantile has the same Form, so that the difference of the
/// two quantiles gives their derivative by the shape.
double nearby_shape(double shape);

/// Fits the ratio with which a quantile x of the non-central chi-square has the derivative x /
/// ratio(sqrt(lambda x)) by lambda.
BesselRatio bessel_ratio(double degrees);

PoissonLaw poisson_law(double mean);

}  // namespace heston_rg::detail

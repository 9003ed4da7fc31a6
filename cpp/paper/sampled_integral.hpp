// The law of the variance's integral over an exact step, for Quadrature::drawn. This is not in the
// paper, whose step replaces the integral by a trapezoid, which is most of its bias. Here the
// integral is sampled from a law with its true conditional mean and variance.
//
// Like step_kernels.hpp, this file is compiled by simd/kernels.cpp for each instruction set.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

// The relative variance above which Andersen's scheme takes its exponential law.
constexpr double quadratic_limit = 1.5;

/// A draw with mean 1 and the given variance, from the two laws of Andersen's quadratic-exponential
/// scheme (2008).
HESTON_RG_INLINE Lanes quadratic_exponential(const Lanes& relative_variance, const Lanes& z) {
  // (sqrt(q) + sqrt(1 - q) z)^2 has the variance 2 (1 - q^2).
  const Lanes half = 0.5 * min(relative_variance, quadratic_limit);
  const Lanes q = positive_sqrt(1.0 - half);
  const Lanes root = fma(sqrt(half * reciprocal(1.0 + q)), z, positive_sqrt(q));
  const Mask wide = Lanes(quadratic_limit) < relative_variance;
  if (!any(wide)) return root * root;
  // With probability 1 / size this is an exponential of mean `size`, and otherwise it is 0.
  const Lanes size = fma(relative_variance, 0.5, 0.5);
  const Lanes beyond = min(max(normal_cdf(0.0 - z), least_uniform) * size, 1.0);
  return select(wide, max(0.0 - size * log(beyond), 0.0), root * root);
}

/// An inverse Gaussian draw with mean 1 and the given variance, by the method of Michael, Schucany
/// and Haas (1976).
HESTON_RG_INLINE Lanes inverse_gaussian(const Lanes& relative_variance, const Lanes& z,
                                        const Lanes& uniform) {
  const Lanes y = 0.5 * relative_variance * z * z;
  const Lanes large = 1.0 + y + sqrt(y * (y + 2.0));
  const Lanes small = reciprocal(large);
  return select(fma(uniform, small, uniform) <= 1.0, small, large);
}

HESTON_RG_INLINE Lanes lognormal_draw(const Lanes& relative_variance, const Lanes& z) {
  // For a small variance, adding 1 would lose digits that the factor rho b / sigma then magnifies.
  const Lanes log_variance = select(relative_variance < by_precision(1e-8, 3e-4), relative_variance,
                                    log(1.0 + relative_variance));
  return exp(fma(sqrt(log_variance), z, -0.5 * log_variance));
}

/// The variance of the integral over its squared mean.
HESTON_RG_INLINE Lanes relative_variance_of(const Lanes& mean, const Lanes& variance) {
  constexpr double largest = 1e6;  // The ratio exceeds this only where the mean is all but 0.
  return min(variance * reciprocal(fma(mean, mean, least_variance * by_precision(1, 1e-12))),
             largest);
}

/// Draws the integral over its mean.
HESTON_RG_INLINE Lanes sample_integral(IntegralLaw law, const Lanes& relative_variance,
                                       const Lanes& z, In uniforms) {
  if (law == IntegralLaw::inverse_gaussian)
    return inverse_gaussian(relative_variance, z, load(uniforms));
  return law == IntegralLaw::lognormal ? lognormal_draw(relative_variance, z)
                                       : quadratic_exponential(relative_variance, z);
}

/// The value of a BesselRatio at z = sqrt(z_squared), with the intermediate results that its
/// derivative needs.
struct RatioAt {
  Lanes t, root, value;
};

HESTON_RG_INLINE RatioAt ratio_at(const BesselRatio& ratio, const Lanes& z_squared) {
  const double half = (ratio.degrees + 1) / 2;
  const Lanes t = ratio.knee * reciprocal(sqrt(z_squared) + ratio.knee);
  const Lanes root = positive_sqrt(z_squared + half * half);
  return {t, root,
          fma(fnma(t, t, t), polynomial(ratio.excess, fma(t, 2.0, -1.0)), root + (half - 1))};
}

/// The moments of the Poisson count in the mixture that gives the exact step. The step never draws
/// that count, so the integral's moments are averaged over it.
struct Count {
  Lanes mean, variance;
};

// Given the end, the count N has a Bessel law of order v = degrees / 2 - 1, where z^2 is lambda
// times the step's chi-square. Its variance follows from E[N (N + v)] = z^2 / 4.
HESTON_RG_INLINE Count count_given_end(double degrees, const Lanes& z_squared,
                                       const Lanes& inverse_ratio) {
  const Lanes mean = 0.5 * z_squared * inverse_ratio;
  return {mean, max(fnma(mean, mean + (degrees / 2 - 1), 0.25 * z_squared), 0.0)};
}

// The same moments given the part of the chi-square that has no degrees of freedom. That part says
// more about the count than the end does, and the order of the law is then v = -1.
HESTON_RG_INLINE Count count_given_absorbed(const Lanes& lambda, const Lanes& absorbed) {
  const Lanes z = sqrt(lambda * absorbed);
  const Lanes t = fma(reciprocal(z + 4.0), 8.0, -1.0);
  const Lanes excess =
      select(Lanes(0.0) < absorbed, polynomial(coefficients::bessel_excess, t), 0.0);
  return {fma(z, 0.5, excess), max(fma(z, 0.5 - excess, fnma(excess, excess, excess)), 0.0)};
}

struct IntegralMoments {
  Lanes mean, relative_variance;
};

HESTON_RG_INLINE IntegralMoments integral_moments(const StepConstants& c, const Lanes& ends,
                                                  const Count& count) {
  const Lanes total = count.mean + c.quarter_degrees;
  const Lanes mean = fma(ends, c.ends_mean, total * c.count_mean);
  return {mean,
          relative_variance_of(mean, fma(ends, c.ends_variance,
                                         fma(total, c.count_variance,
                                             count.variance * (c.count_mean * c.count_mean))))};
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

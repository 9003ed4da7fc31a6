// The paper's second-order steps (sections 2.3 and 4.1), on rows of paths.
//
// simd/kernels.cpp compiles this file once for each instruction set and precision, and nothing else
// may include it. The rest of the library calls it through the table `Kernels`. simd/steps.hpp
// declares the constants and rows that it reads, and step_constants.cpp computes those constants.
//
// A step moves the variance from y to Y, and adds to the mean and the variance that the log spot
// has given the variance path. add_spot_noise then draws the spot itself.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

struct Move {
  Lanes end;
  Lanes xi;  ///< The surprise in the end, (Y - m) / sigma, where m is the exact mean of Y.
};

/// Draws the non-central chi-square with no degrees of freedom, as the square of a Brownian motion
/// that is absorbed at 0. Unlike the usual Poisson mixture the draw is continuous in lambda, which
/// Greeks on common draws need. docs/numerics.md derives it.
HESTON_RG_INLINE Lanes absorbed_chi_square(const Lanes& lambda, const Lanes& z,
                                           const Lanes& second_normal, const Lanes& log_uniforms) {
  const Lanes r_squared = max(lambda - second_normal * second_normal, least_variance);
  const Lanes r = positive_sqrt(r_squared);
  const Lanes l_squared = fma(z, z, -2.0 * log_uniforms);
  const Lanes l = sqrt(l_squared);
  const Lanes q = fma(l_squared, fma(l, 1.0 / 3, 0.5 * z), z * z * z * (-1.0 / 6));
  const Lanes near_zero =
      max(fma(r_squared, -1.0 / 3, l_squared) - (is_single ? q * reciprocal(r) : q / r), 0.0);
  const Lanes free = r - z;
  return select(r + free < l, near_zero, free * free);
}

/// Moves the variance over one step:
///
///   ninomiya_victoir          phi_0(h / 2), phi_1(sqrt(h) G), phi_0(h / 2) of (2.19) and (2.20),
///                             which is the middle of the scheme (2.22)
///   shifted_normal, absorbed  the exact law, which is P^W in the scheme (2.16)
///   given                     the same, where a finer grid has already drawn the end
template <Transition Kind>
HESTON_RG_INLINE Move move_variance(const StepConstants& c, const StepRows& rows, const Lanes& y,
                                    Size i) {
  if constexpr (Kind == Transition::ninomiya_victoir) {
    const Lanes g = load(rows.normal + i);
    const Lanes root = sqrt(fma(y, c.e, c.p));
    const Lanes moved = fma(g, c.noise, root);
    return {fma(moved * c.e, moved, c.p),
            fma(fma(root, c.xi_linear, g * c.xi_square), g, c.xi_constant)};
  } else {
    Lanes end = 0.0;
    if constexpr (Kind == Transition::given) {
      end = load(rows.end + i);
    } else if constexpr (Kind == Transition::shifted_normal) {
      const Lanes moved = load(rows.normal + i) + sqrt(y * c.lambda_per_y);
      end = c.scale * fma(moved, moved, 2.0 * load(rows.gamma + i));
    } else {
      end = c.scale *
            fma(load(rows.gamma + i), 2.0,
                absorbed_chi_square(y * c.lambda_per_y, 0.0 - load(rows.normal + i),
                                    load(rows.second_normal + i), load(rows.log_uniforms + i)));
    }
    return {end, (end - fma(y, c.decay, c.inflow)) * c.inverse_sigma};
  }
}

/// For a hedge: sums up the parts of the moves of the log spot and the variance that have mean 0.
HESTON_RG_INLINE void add_shocks(const StepConstants& c, const StepRows& rows, const Lanes& xi,
                                 Size i) {
  if (rows.spot_shock == nullptr) return;
  const Lanes centred = xi - c.xi_mean;
  store(rows.spot_shock + i, fma(centred, c.mean_xi, load(rows.spot_shock + i)));
  store(rows.variance_shock + i, fma(centred, c.sigma, load(rows.variance_shock + i)));
}

// The whole step: phi^NV or phi_X^Ex of section 4.1, but for the spot's normal N.
//
// Strang's composition, (2.16) and (2.22), runs the spot's own diffusion (2.17) for half a step at
// y and for half a step at Y. The Bernoulli composition of section 4.3 runs it for the whole step
// at one of them, chosen by a coin B, which gives the noise sqrt((1 - rho^2) (y + B (Y - y)) h) N.
// The paper misprints the brackets of that term.
//
// The arguments are copies, so that the compiler knows that no store to a row changes them.
template <Transition Kind>
static void step_by(const StepConstants c, const StepRows rows, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes y = load(rows.y + i);
    const auto [end, xi] = move_variance<Kind>(c, rows, y, i);
    const Lanes integral = fma(y + end, c.w, c.integral_constant);
    Lanes diffusing = integral;
    if (rows.coin != nullptr) {
      diffusing = fma(select(load(rows.coin + i) < 0.5, y, end), 2 * c.w, c.integral_constant);
    }
    const Lanes drift = fma(y, c.mean_y, load(rows.mean + i) + c.mean_constant);
    store(rows.mean + i, fma(xi, c.mean_xi, fma(integral, c.mean_integral, drift)));
    store(rows.variance + i, fma(diffusing, c.orthogonal, load(rows.variance + i)));
    store(rows.integral + i, load(rows.integral + i) + integral);
    store(rows.y + i, end);
    add_shocks(c, rows, xi, i);
  }
}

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

/// An exact step whose integral is sampled. This is not in the paper, which takes the trapezoid.
/// With GivenEnd the integral's law depends on the two ends alone, as its derivative needs.
template <bool GivenEnd>
static void step_with_sampled_integral(const StepConstants c, const StepRows rows, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes y = load(rows.y + i);
    const Lanes lambda = y * c.lambda_per_y;
    const Lanes absorbed =
        absorbed_chi_square(lambda, 0.0 - load(rows.normal + i), load(rows.second_normal + i),
                            load(rows.log_uniforms + i));
    const Lanes chi_square = fma(load(rows.gamma + i), 2.0, absorbed);
    const Lanes end = c.scale * chi_square;
    const Lanes ends = y + end;
    const Lanes z_squared = lambda * chi_square;
    const auto [mean, relative_variance] = integral_moments(
        c, ends,
        GivenEnd ? count_given_end(rows.ratio->degrees, z_squared,
                                   reciprocal(ratio_at(*rows.ratio, z_squared).value))
                 : count_given_absorbed(lambda, absorbed));
    const Lanes integral =
        mean * sample_integral(rows.integral_law, relative_variance, load(rows.integral_normal + i),
                               rows.integral_uniform + i);
    const Lanes xi = (end - fma(y, c.decay, c.inflow)) * c.inverse_sigma;
    const Lanes drift =
        fma(integral - fma(ends, c.w, c.integral_constant), c.leverage, load(rows.mean + i));
    store(rows.mean + i, fma(xi, c.mean_xi, fma(integral, c.mean_integral, drift)));
    store(rows.variance + i, fma(integral, c.orthogonal, load(rows.variance + i)));
    store(rows.integral + i, load(rows.integral + i) + integral);
    store(rows.y + i, end);
    add_shocks(c, rows, xi, i);
  }
}

static void step(Transition transition, const StepConstants& c, const StepRows& rows, Size n) {
  switch (transition) {
    case Transition::ninomiya_victoir:
      step_by<Transition::ninomiya_victoir>(c, rows, n);
      break;
    case Transition::shifted_normal:
      step_by<Transition::shifted_normal>(c, rows, n);
      break;
    case Transition::absorbed:
      if (rows.integral_normal == nullptr) return step_by<Transition::absorbed>(c, rows, n);
      if (rows.ratio != nullptr) return step_with_sampled_integral<!is_single>(c, rows, n);
      step_with_sampled_integral<false>(c, rows, n);
      break;
    case Transition::given:
      step_by<Transition::given>(c, rows, n);
      break;
  }
}

/// Half a step of the multifactor scheme (4.18), which runs this before and after an ordinary step
/// with the parameters of (4.15). It shares the variance's last move equally among the factors,
/// which is the map A_y (4.17), and lets each factor decay, which is psi_1 (4.14).
static void relax(const Relaxation& relaxation, Out y, Out before, Out nodes, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes share = (load(y + i) - load(before + i)) * relaxation.inverse_total_weight;
    Lanes total = relaxation.start;
    for (Size k = 0; k < relaxation.count; ++k) {
      const Lanes node = (load(nodes + k * n + i) + share) * relaxation.decays[k];
      store(nodes + k * n + i, node);
      total = fma(node, relaxation.weights[k], total);
    }
    total = max(total, 0.0);  // Only rounding takes it below.
    store(y + i, total);
    store(before + i, total);
  }
}

/// Adds the spot's own noise: the term in N of section 4.1, with all the variance that has built up
/// since the last call. Called once per date instead of once per step, it is equation (4.4).
static void add_spot_noise(In mean, In variance, In normal, Out seen, Out deviation, Out noise,
                           Out log_spot, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes total = load(variance + i);
    const Lanes root = positive_sqrt(total - load(seen + i) + least_variance);
    const Lanes moved = fma(root, load(normal + i), load(noise + i));
    store(seen + i, total);
    store(deviation + i, root);
    store(noise + i, moved);
    store(log_spot + i, load(mean + i) + moved);
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

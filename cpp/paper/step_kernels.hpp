// The paper's second-order steps (sections 2.3 and 4.1), on rows of paths.
//
// simd/kernels.cpp compiles this file once for each instruction set and precision, and no other
// unit may include it. The rest of the library calls it through the table `Kernels`. simd/steps.hpp
// declares the constants and rows that it reads, and step_constants.cpp computes those constants.
//
// A step moves the variance from y to Y, and adds to the mean and the variance that the log spot
// has given the variance path. add_spot_noise then draws the spot itself.
#pragma once

#include "paper/sampled_integral.hpp"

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

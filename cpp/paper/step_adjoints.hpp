// The adjoints of the steps of step_kernels.hpp, which are not in the paper. Like that file, this
// one is compiled by simd/kernels.cpp for each instruction set.
//
// A name that starts with d_ is an adjoint: the derivative of the payoff by that value.
// docs/greeks.md explains the derivative of the exact step.
#pragma once

#include "paper/step_kernels.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// Sums up the adjoints of a step's inputs from those of its constants.
struct InputAdjoints {
  const TapedStep* step;
  Lanes a = 0.0, b = 0.0, sigma = 0.0, rho = 0.0, length = 0.0;

  HESTON_RG_ALWAYS_INLINE void add(double StepConstants::* constant, int depends, const Lanes& d) {
    const auto& slopes = step->slopes->of_constants;
    if ((depends & on_a) != 0) a = fma(d, slopes[step_input::a].*constant, a);
    if ((depends & on_b) != 0) b = fma(d, slopes[step_input::b].*constant, b);
    if ((depends & on_sigma) != 0) sigma = fma(d, slopes[step_input::sigma].*constant, sigma);
    if ((depends & on_rho) != 0) rho = fma(d, slopes[step_input::rho].*constant, rho);
    if (step->ages) length = fma(d, slopes[step_input::length].*constant, length);
  }
};

/// One step's values and adjoints during the backward sweep.
struct Backward {
  Lanes y, end;
  Lanes d_mean, d_variance;
  Lanes d_y, d_end;
  InputAdjoints inputs;
};

/// Passes the adjoints back through the integral w (y + Y) + a constant.
HESTON_RG_INLINE void quadrature_back(const StepConstants& c, In coin, const Lanes& d_sum,
                                      Backward& s) {
  using C = StepConstants;
  const Lanes d_integral = fma(s.d_mean, c.mean_integral, d_sum);
  const Lanes d_diffusing = s.d_variance * c.orthogonal;
  const Lanes share = coin == nullptr ? Lanes(1.0) : select(load(coin) < 0.5, 2.0, 0.0);
  const Lanes d_start = fma(d_diffusing, share, d_integral);
  const Lanes d_finish = fma(d_diffusing, 2.0 - share, d_integral);
  const Lanes diffusing = fma(fma(s.y - s.end, share, 2.0 * s.end), c.w, c.integral_constant);
  s.d_y = fma(d_start, c.w, s.d_mean * c.mean_y);
  s.d_end = fma(d_finish, c.w, s.d_end);
  s.inputs.add(&C::w, on_b, fma(d_start, s.y, d_finish * s.end));
  s.inputs.add(&C::integral_constant, on_a | on_b, d_integral + d_diffusing);
  s.inputs.add(&C::orthogonal, on_rho, s.d_variance * diffusing);
  s.inputs.add(&C::mean_y, on_b | on_sigma | on_rho, s.d_mean * s.y);
  s.inputs.add(&C::mean_constant, on_a | on_b | on_sigma | on_rho, s.d_mean);
}

HESTON_RG_INLINE void ninomiya_victoir_back(const StepConstants& c, const Lanes& g, Backward& s) {
  using C = StepConstants;
  const Lanes root = positive_sqrt(max(fma(s.y, c.e, c.p), least_variance));
  const Lanes moved = fma(g, c.noise, root);
  const Lanes xi = fma(fma(root, c.xi_linear, g * c.xi_square), g, c.xi_constant);
  const Lanes d_xi = s.d_mean * c.mean_xi;
  const Lanes d_moved = s.d_end * moved * (2 * c.e);
  const Lanes d_square = fma(d_xi * g, c.xi_linear, d_moved) * (0.5 * reciprocal(root));
  s.d_y = fma(d_square, c.e, s.d_y);
  s.inputs.add(&C::mean_xi, on_b | on_rho, s.d_mean * xi);
  s.inputs.add(&C::p, on_a | on_b | on_sigma, s.d_end + d_square);
  s.inputs.add(&C::e, on_b, fma(s.d_end * moved, moved, d_square * s.y));
  s.inputs.add(&C::noise, on_sigma, d_moved * g);
  s.inputs.add(&C::xi_linear, on_b, d_xi * g * root);
  s.inputs.add(&C::xi_square, on_b | on_sigma, d_xi * g * g);
  s.inputs.add(&C::xi_constant, on_b | on_sigma, d_xi);
}

/// Passes the adjoints back through xi = (Y - E[Y]) / sigma.
HESTON_RG_INLINE void surprise_back(const StepConstants& c, Backward& s) {
  using C = StepConstants;
  const Lanes surprise = s.d_mean * (s.end - fma(s.y, c.decay, c.inflow));
  const Lanes d_expected = s.d_mean * (-c.mean_xi * c.inverse_sigma);
  s.d_end = s.d_end - d_expected;
  s.d_y = fma(d_expected, c.decay, s.d_y);
  s.inputs.add(&C::mean_xi, on_b | on_rho, surprise * c.inverse_sigma);
  s.inputs.add(&C::inverse_sigma, on_sigma, surprise * c.mean_xi);
  s.inputs.add(&C::decay, on_b, d_expected * s.y);
  s.inputs.add(&C::inflow, on_a | on_b, d_expected);
}

/// The derivative of a sampled integral x of mean 1 by its variance. The inverse Gaussian's draw
/// jumps between two roots, so there it is the derivative of the quantile, which involves Mills's
/// ratio.
HESTON_RG_INLINE Lanes integral_slope(IntegralLaw law, const Lanes& unbounded_variance,
                                      const Lanes& z, const Lanes& x) {
  constexpr double least_relative_variance = 1e-12;
  constexpr double root_two_pi = 2.5066282746310002;
  const Lanes relative_variance = max(unbounded_variance, least_relative_variance);
  if (law == IntegralLaw::inverse_gaussian) {
    const Lanes root = sqrt(relative_variance * x);
    const Lanes mills = root_two_pi * scaled_tail(root * reciprocal(fma(x, 0.2, root + 0.2)));
    return x * fma(2.0 * root, mills, 0.0 - relative_variance) *
           reciprocal(relative_variance * relative_variance);
  }
  if (law == IntegralLaw::lognormal) {
    const Lanes deviation =
        sqrt(select(relative_variance < 1e-8, relative_variance, log(1.0 + relative_variance)));
    return 0.5 * x * (z / deviation - 1.0) / (1.0 + relative_variance);
  }
  const Lanes half = 0.5 * min(relative_variance, quadratic_limit);
  const Lanes q = sqrt(1.0 - half);
  const Lanes centre = sqrt(q);
  const Lanes width = sqrt(half / (1.0 + q));
  const Lanes square = fma(width, z, centre) * (z / width - 1.0 / centre) / (4.0 * q);
  return select(Lanes(quadratic_limit) < relative_variance,
                select(Lanes(0.0) < x, x / (1.0 + relative_variance) - 0.5, 0.0), square);
}

/// The adjoints of z^2 and of the degrees of freedom.
struct CountAdjoints {
  Lanes z_squared = 0.0, degrees = 0.0;
};

HESTON_RG_INLINE CountAdjoints sampled_integral_back(const TapedStep& step, const RatioAt& at,
                                                     const Lanes& z_squared, const Lanes& d_sum,
                                                     Size i, Backward& s) {
  using C = StepConstants;
  const StepConstants& c = *step.constants;
  const BesselRatio& ratio = step.slopes->ratio;
  const Lanes inverse_ratio = reciprocal(at.value);
  const Count count = count_given_end(ratio.degrees, z_squared, inverse_ratio);
  const Lanes ends = s.y + s.end;
  const auto [mean, relative_variance] = integral_moments(c, ends, count);
  const Lanes z = load(step.normal + i);
  const Lanes x =
      sample_integral(step.integral_law, relative_variance, z, step.integral_uniform + i);
  const Lanes integral = mean * x;

  const Lanes d_integral =
      fma(s.d_mean, c.mean_integral + c.leverage, fma(s.d_variance, c.orthogonal, d_sum));
  const Lanes d_linear = s.d_mean * -c.leverage;
  const Lanes slope = d_integral * integral_slope(step.integral_law, relative_variance, z, x);
  const Lanes d_expected = fma(d_integral, x, -2.0 * relative_variance * slope);
  const Lanes d_integral_variance = slope * reciprocal(mean);
  const Lanes d_ends =
      fma(d_linear, c.w, fma(d_expected, c.ends_mean, d_integral_variance * c.ends_variance));
  const Lanes total = count.mean + c.quarter_degrees;
  s.d_y = d_ends;
  s.d_end = s.d_end + d_ends;
  s.inputs.add(&C::orthogonal, on_rho, s.d_variance * integral);
  s.inputs.add(&C::leverage, on_b | on_sigma | on_rho,
               s.d_mean * (integral - fma(ends, c.w, c.integral_constant)));
  s.inputs.add(&C::w, on_b, d_linear * ends);
  s.inputs.add(&C::integral_constant, on_a | on_b, d_linear);
  s.inputs.add(&C::ends_mean, on_b, d_expected * ends);
  s.inputs.add(&C::ends_variance, on_b | on_sigma, d_integral_variance * ends);
  s.inputs.add(&C::count_mean, on_b | on_sigma,
               fma(d_expected, total, d_integral_variance * count.variance * (2 * c.count_mean)));
  s.inputs.add(&C::count_variance, on_b | on_sigma, d_integral_variance * total);

  // The count's mean is z^2 / (2 ratio), and its derivative by log z^2 is the count's variance.
  const double order = ratio.degrees / 2 - 1;
  const Lanes d_total = fma(d_expected, c.count_mean, d_integral_variance * c.count_variance);
  const Lanes d_count_variance = d_integral_variance * (c.count_mean * c.count_mean);
  const Lanes d_count = fnma(d_count_variance, fma(count.mean, 2.0, order), d_total);
  const Lanes ratio_slope =
      fma(fnma(at.t, at.t, at.t), polynomial(ratio.excess_slope, fma(at.t, 2.0, -1.0)),
          fma(reciprocal(at.root), (ratio.degrees + 1) / 4, 0.5));
  return {
      fma(d_count, fnma(0.5 * (count.mean + order), inverse_ratio, 0.25), 0.25 * d_count_variance),
      fnma(count.mean, fma(d_count * ratio_slope, inverse_ratio, 0.5 * d_count_variance),
           0.25 * d_total)};
}

/// Passes the adjoints back through Y = scale x, where x is non-central chi-square.
template <bool Sampled>
HESTON_RG_INLINE void exact_back(const TapedStep& step, const StepAdjoints& d, Size i,
                                 Backward& s) {
  using C = StepConstants;
  const StepConstants& c = *step.constants;
  const StepSlopes& slopes = *step.slopes;
  const Lanes lambda = s.y * c.lambda_per_y;
  const Lanes x = s.end * (1 / c.scale);
  const RatioAt at = ratio_at(slopes.ratio, lambda * x);
  CountAdjoints d_count;
  if constexpr (Sampled) {
    d_count = sampled_integral_back(step, at, lambda * x, load(d.integral + i), i, s);
  }
  surprise_back(c, s);
  const Lanes d_x = fma(s.d_end, c.scale, d_count.z_squared * lambda);
  const Lanes quantile_slope = x * reciprocal(at.value);
  Lanes d_lambda = d_x * quantile_slope;
  if (slopes.damping > 0) {
    const Lanes by_likelihood = load(d.likelihood + i) * fma(quantile_slope, 0.5, -0.5);
    d_lambda =
        fma(d_lambda, lambda, by_likelihood * slopes.damping) * reciprocal(lambda + slopes.damping);
  }
  d_lambda = fma(d_count.z_squared, x, d_lambda);
  const Lanes d_degrees =
      fma(d_x * load(step.gamma_change + i), 2 / slopes.degrees_step, d_count.degrees);
  s.d_y = fma(d_lambda, c.lambda_per_y, s.d_y);
  s.inputs.add(&C::scale, on_b | on_sigma, s.d_end * x);
  s.inputs.add(&C::lambda_per_y, on_b | on_sigma, d_lambda * s.y);
  s.inputs.add(&C::quarter_degrees, on_a | on_sigma, 4.0 * d_degrees);
}

template <Transition Kind, bool Sampled = false>
static void step_back_by(const TapedStep step, const StepAdjoints d, Size n) {
  const StepConstants& c = *step.constants;
  for (Size i = 0; i < n; i += lane_count) {
    Backward s{load(step.y + i),
               load(step.end + i),
               load(d.mean + i),
               load(d.variance + i),
               0.0,
               load(d.y + i),
               {&step}};
    if constexpr (!Sampled) {
      quadrature_back(c, step.coin == nullptr ? nullptr : step.coin + i, load(d.integral + i), s);
    }
    if constexpr (Kind == Transition::ninomiya_victoir) {
      ninomiya_victoir_back(c, load(step.normal + i), s);
    } else if constexpr (Kind == Transition::given) {
      surprise_back(c, s);
      add_to(d.given_end + i, s.d_end);
    } else {
      exact_back<Sampled>(step, d, i, s);
    }
    store(d.y + i, s.d_y);
    add_to(d.inputs[step_input::a] + i, s.inputs.a);
    add_to(d.inputs[step_input::b] + i, s.inputs.b);
    add_to(d.inputs[step_input::sigma] + i, s.inputs.sigma);
    add_to(d.inputs[step_input::rho] + i, s.inputs.rho);
    if (step.ages) add_to(d.inputs[step_input::length] + i, s.inputs.length);
  }
}

static void step_back(const TapedStep& step, const StepAdjoints& d, Size n) {
  if (step.transition == Transition::ninomiya_victoir) {
    step_back_by<Transition::ninomiya_victoir>(step, d, n);
  } else if (step.transition == Transition::given) {
    step_back_by<Transition::given>(step, d, n);
  } else if (step.integral_uniform != nullptr) {
    step_back_by<Transition::absorbed, true>(step, d, n);
  } else {
    step_back_by<Transition::absorbed>(step, d, n);
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

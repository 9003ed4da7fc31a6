// One step of a variance factor and of the log spot's law given that factor.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

struct Move {
  Lanes end;
  Lanes xi;  ///< (end - its mean) / sigma
};

/// The non-central chi-square of 0 degrees of freedom, continuous in lambda so that Greeks can use
/// common draws. docs/numerics.md derives it.
HESTON_RG_INLINE Lanes absorbed_chi_square(const Lanes& lambda, const Lanes& z,
                                           const Lanes& second_normal, const Lanes& log_uniforms) {
  const Lanes r_squared = max(lambda - second_normal * second_normal, least_variance);
  const Lanes r = positive_sqrt(r_squared);
  const Lanes l_squared = fma(z, z, -2.0 * log_uniforms);
  const Lanes l = sqrt(l_squared);
  const Lanes q = fma(l_squared, fma(l, 1.0 / 3, 0.5 * z), z * z * z * (-1.0 / 6));
  const Lanes near_zero = max(fma(r_squared, -1.0 / 3, l_squared) - q / r, 0.0);
  const Lanes free = r - z;
  return select(r + free < l, near_zero, free * free);
}

template <Transition Kind>
HESTON_RG_INLINE Move move(const StepConstants& c, const StepRows& rows, const Lanes& y, Size i) {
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

template <Transition Kind>
static void step_by(const StepConstants& c, const StepRows& rows, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes y = load(rows.y + i);
    const auto [end, xi] = move<Kind>(c, rows, y, i);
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
      step_by<Transition::absorbed>(c, rows, n);
      break;
    case Transition::given:
      step_by<Transition::given>(c, rows, n);
      break;
  }
}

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

static void realise(In mean, In variance, In normal, Out seen, Out deviation, Out noise,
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

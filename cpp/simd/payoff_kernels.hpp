// Expectations given the variance path, under which the log spot is normal.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

static void lognormal(In variance, const LognormalRows& rows, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes v = max(load(variance + i), least_variance);
    const Lanes deviation = positive_sqrt(v);
    store(rows.deviation + i, deviation);
    store(rows.inverse_deviation + i, reciprocal(deviation));
    store(rows.forward + i, bounded_exp(fma(v, 0.5, load(rows.mean + i))));
  }
}

// forward phi(d1) = strike phi(d2), so one exponential and one division serve both probabilities.
static void black(const BlackTerms& terms, const LognormalRows& rows, Out out, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes d2 = fma(load(rows.mean + i), terms.side, -terms.side * terms.log_strike) *
                     load(rows.inverse_deviation + i);
    const Lanes d1 = fma(load(rows.deviation + i), terms.side, d2);
    const Lanes density = decay(-0.5 * d2 * d2);
    const Lanes far1 = fma(abs(d1), 0.2, 1.0);
    const Lanes far2 = fma(abs(d2), 0.2, 1.0);
    const Lanes shared = reciprocal(far1 * far2);
    const Lanes tail1 = density * terms.strike * scaled_tail(shared * far2);
    const Lanes asset = select(d1 < 0.0, tail1, load(rows.forward + i) - tail1);
    const Lanes tail2 = density * scaled_tail(shared * far1);
    store(out + i, fma(asset, terms.asset, select(d2 < 0.0, tail2, 1.0 - tail2) * terms.cash));
  }
}

static void waves(double frequency, double centre, Size count, In mean, In variance, Out out,
                  Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes turns = (load(mean + i) - centre) * (frequency / (2 * std::numbers::pi));
    const Lanes r = min(max(turns - ((turns + rounder) - rounder), -0.5), 0.5);
    // Wave k + 1 is wave k times exp(i angle) damping^(2k + 1).
    Lanes damping = exp(max(load(variance + i) * (-0.5 * frequency * frequency), -25.0));
    Lanes turn_cos = polynomial(coefficients::cosine, r * r) * damping;
    Lanes turn_sin = polynomial(coefficients::sine, r * r) * r * damping;
    Lanes cosine = turn_cos;
    Lanes sine = turn_sin;
    damping = damping * damping;
    for (Size k = 0; k < count; ++k) {
      store(out + 2 * k * n + i, cosine);
      store(out + (2 * k + 1) * n + i, sine);
      turn_cos = turn_cos * damping;
      turn_sin = turn_sin * damping;
      const Lanes next = cosine * turn_cos - sine * turn_sin;
      sine = fma(cosine, turn_sin, sine * turn_cos);
      cosine = next;
    }
  }
}

// One-step survival (Glasserman and Staum, 2001): the date's normal is redrawn, at the same
// quantile, from its law given no hit.
static void survive(double side, double log_barrier, const SurvivorRows& rows, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes variance = load(rows.variance + i);
    const Lanes noise = load(rows.noise + i);
    const Lanes seen_noise = load(rows.seen_noise + i);
    const Lanes deviation = positive_sqrt(variance - load(rows.seen_variance + i) + least_variance);
    store(rows.seen_variance + i, variance);
    store(rows.seen_noise + i, noise);
    const Lanes offset = load(rows.offset + i);
    const Lanes per_deviation = side * reciprocal(deviation);
    const Lanes room = (log_barrier - offset - load(rows.mean + i) - seen_noise) * per_deviation;
    const Mask near = room < 8.0;
    if (!any(near)) continue;
    const Lanes moved = noise - seen_noise;
    const Lanes safe = normal_cdf(room);
    const Lanes u = min(max(normal_cdf(moved * per_deviation) * safe, 1e-16), 1 - 0x1p-53);
    const Lanes bend = normal_quantile(u) * deviation * side - moved;
    store(rows.offset + i, offset + select(near, bend, 0.0));
    const Lanes survival = load(rows.survival + i) * safe;
    store(rows.survival + i, select(survival < 1e-30, 0.0, survival));
  }
}

static void bridge(In from, In to, In variance, Out survival, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes product = max(load(from + i), 0.0) * max(load(to + i), 0.0);
    const Lanes crossing = decay(-2.0 * product / max(load(variance + i), least_variance));
    store(survival + i, load(survival + i) * (1.0 - crossing));
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET

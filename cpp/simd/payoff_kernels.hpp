// Expectations given the variance path, under which the log spot is normal.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// The rows that describe a variable Z that is normal on each path.
struct LognormalRows {
  In mean;
  Out deviation;
  Out inverse_deviation;
  Out forward;  ///< E[exp(Z)]
};

/// The payoff's value is asset E[exp(Z); A] + cash P(A), where A is the event that side (Z -
/// log_strike) > 0.
struct BlackTerms {
  double side, strike, log_strike, asset, cash;
};

/// Fills in the other rows from the mean and the variance.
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
    const auto far = [](const Lanes& d) {
      constexpr double farthest = 1e9;  // With this bound the product of two of them fits a float.
      return fma(is_single ? min(abs(d), farthest) : abs(d), 0.2, 1.0);
    };
    const Lanes far1 = far(d1);
    const Lanes far2 = far(d2);
    const Lanes shared = reciprocal(far1 * far2);
    const Lanes tail1 = density * terms.strike * scaled_tail(shared * far2);
    const Lanes asset = select(d1 < 0.0, tail1, load(rows.forward + i) - tail1);
    const Lanes tail2 = density * scaled_tail(shared * far1);
    store(out + i, fma(asset, terms.asset, select(d2 < 0.0, tail2, 1.0 - tail2) * terms.cash));
  }
}

/// Writes rows of E[cos] and E[sin] of k frequency (Z - centre) for k = 1 ... count, where Z is
/// normal. They serve as control variates.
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

}  // namespace heston_rg::detail::HESTON_RG_TARGET

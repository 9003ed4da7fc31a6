#include "models/heston/collocation.hpp"

#include <cmath>

#include "support/legendre.hpp"

namespace heston_rg::detail {
namespace {

// The coefficients of the polynomial that is 1 at times[j] and 0 at the other times.
StageValues lagrange_powers(const StageValues& times, std::size_t j) {
  StageValues powers{1};
  for (std::size_t i = 0; i < stages; ++i) {
    if (i == j) continue;
    for (std::size_t k = stages; k-- > 0;) {
      powers[k] = ((k > 0 ? powers[k - 1] : 0) - times[i] * powers[k]) / (times[j] - times[i]);
    }
  }
  return powers;
}

RadauPoints make_radau_points() {
  const QuadratureRule rule = radau_rule(stages);
  RadauPoints points;
  for (std::size_t j = 0; j < stages; ++j) {
    points.times[j] = (1 + rule.nodes[j]) / 2;
    points.weights[j] = rule.weights[j] / 2;
    const std::vector<double> p = legendre_values(stages - 1, rule.nodes[j]);
    for (std::size_t row = 0; row < points.tail.size(); ++row) {
      const std::size_t degree = stages - 1 - row;
      points.tail[row][j] = static_cast<double>(2 * degree + 1) * points.weights[j] * p[degree];
    }
  }
  for (std::size_t j = 0; j < stages; ++j) {
    const StageValues powers = lagrange_powers(points.times, j);
    for (std::size_t k = 0; k < stages; ++k) points.powers[k][j] = powers[k];
  }
  return points;
}

// m_k = integral over [0, 1] of exp(-y (1 - s)) s^k, from y m_k = 1 - k m_(k-1) in whichever
// direction is stable.
StageValues exponential_moments(double y, double decayed) {
  StageValues moments{};
  if (y > 2) {
    moments[0] = (1 - decayed) / y;
    for (std::size_t k = 1; k < stages; ++k) {
      moments[k] = (1 - static_cast<double>(k) * moments[k - 1]) / y;
    }
    return moments;
  }
  double term = 1.0 / stages;
  for (std::size_t k = stages + 1; std::abs(term) > 1e-18; ++k) {
    moments.back() += term;
    term *= -y / static_cast<double>(k);
  }
  for (std::size_t k = stages - 1; k > 0; --k) {
    moments[k - 1] = (1 - y * moments[k]) / static_cast<double>(k);
  }
  return moments;
}

// Turns the integrals of the powers of t into those of the Lagrange polynomials of [0, 1].
StageValues lagrange_integrals(const StageValues& moments, double time) {
  StageValues integrals{};
  double scale = time;
  for (std::size_t k = 0; k < stages; ++k) {
    for (std::size_t j = 0; j < stages; ++j) {
      integrals[j] += radau_points().powers[k][j] * moments[k] * scale;
    }
    scale *= time;
  }
  return integrals;
}

}  // namespace

const RadauPoints& radau_points() {
  static const RadauPoints points = make_radau_points();
  return points;
}

StepWeights step_weights(const Kernel& kernel, double length) {
  const std::size_t count = kernel.nodes.size();
  StepWeights weights{.decay = std::vector<StageValues>(count),
                      .intake = std::vector<StageValues>(count)};
  for (std::size_t i = 0; i < stages; ++i) {
    const double time = radau_points().times[i];
    StageValues total{};
    for (std::size_t m = 0; m < count; ++m) {
      const double y = kernel.nodes[m] * length * time;
      weights.decay[m][i] = y > 50 ? 0 : std::exp(-y);
      StageValues moments = exponential_moments(y, weights.decay[m][i]);
      for (std::size_t k = 0; k < stages; ++k) {
        moments[k] *= kernel.weights[m] * length;
        total[k] += moments[k];
      }
      if (i + 1 == stages) weights.intake[m] = lagrange_integrals(moments, time);
    }
    const StageValues row = lagrange_integrals(total, time);
    for (std::size_t j = 0; j < stages; ++j) weights.within[j][i] = row[j];
  }
  return weights;
}

}  // namespace heston_rg::detail

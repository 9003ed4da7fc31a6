#include "models/heston/fractional_kernel.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace heston_rg::detail {

// With alpha = H + 1/2 the kernel is sin(pi alpha) / pi times the integral of exp(-x t) x^-alpha
// over x > 0. The trapezoid rule in s, for x = exp(s - exp(-s)), errs by about exp(-pi^2 / step).
Kernel fractional_kernel(double hurst, double horizon, double accuracy) {
  constexpr double pi = std::numbers::pi;
  constexpr double last_s = 17;
  const double alpha = hurst + 0.5;
  const double beta = 0.5 - hurst;
  const double step = pi * pi / std::log(100 / std::clamp(accuracy, 1e-14, 1e-3));
  const double scale = step * std::sin(pi * beta) / pi * std::pow(horizon, -beta);

  // The nodes past last_s form geometric series: one node keeps their sums of w / x and w / x^2.
  const double first_sum = scale * std::exp(-alpha * last_s) / std::expm1(alpha * step);
  const double second_sum =
      scale * std::exp(-(alpha + 1) * last_s) / std::expm1((alpha + 1) * step);
  Kernel kernel{.nodes = {first_sum / second_sum / horizon},
                .weights = {first_sum * first_sum / second_sum}};

  double constant = 0;  // The weight of the nodes that are too small to tell from 0.
  for (int k = 0;; ++k) {
    const double s = last_s - k * step;
    const double log_x = s - std::exp(-s);
    if (beta * log_x < -45) break;
    const double weight = scale * std::exp(beta * log_x) * (1 + std::exp(-s));
    if (log_x < -32) {
      constant += weight;
    } else {
      kernel.nodes.push_back(std::exp(log_x) / horizon);
      kernel.weights.push_back(weight);
    }
  }
  kernel.nodes.push_back(0);
  kernel.weights.push_back(constant);
  return kernel;
}

}  // namespace heston_rg::detail

#include "models/heston/jump_average.hpp"

#include <algorithm>
#include <cmath>

#include "support/immortal.hpp"
#include "support/legendre.hpp"

namespace heston_rg::detail {
namespace {

// The mean of 1 / (1 - s x) over s in [0, 1].
Complex average_pole(Complex x) {
  const Complex rounded = 1.0 - x;  // Dividing by the rounded x cancels the rounding.
  return rounded == 1.0 ? 1 : std::log(rounded) / (rounded - 1.0);
}

Complex average_transform(const DoubleExponentialJumps& jumps, Complex z) {
  Complex sum = 0;
  if (jumps.p_up > 0) sum += jumps.p_up * average_pole(z / jumps.eta_up);
  if (jumps.p_up < 1) sum += (1 - jumps.p_up) * average_pole(-z / jumps.eta_down);
  return sum;
}

// An antiderivative of exp(g), where g = mean u + std^2 u^2 / 2, from repeated integration by
// parts. The series is accurate to rounding where |g'| > 10 std.
Complex asymptotic_antiderivative(const NormalJumps& jumps, Complex u) {
  const double variance = jumps.std * jumps.std;
  const Complex slope = jumps.mean + variance * u;
  const Complex ratio = variance / (slope * slope);
  Complex series = 1;
  for (int k = 20; k > 0; --k) series = 1.0 + (2.0 * k - 1) * ratio * series;
  return std::exp(u * (jumps.mean + 0.5 * variance * u)) * series / slope;
}

Complex average_transform(const NormalJumps& jumps, Complex z) {
  const double variance = jumps.std * jumps.std;
  const Complex linear = jumps.mean * z;
  const Complex quadratic = 0.5 * variance * z * z;
  const double least_slope = std::abs(jumps.mean) - variance * std::abs(z.real());
  if (least_slope > 10 * jumps.std && std::abs(linear) > 1) {
    return (asymptotic_antiderivative(jumps, z) - asymptotic_antiderivative(jumps, 0)) / z;
  }
  // Otherwise the integrand oscillates only a few times before its Gaussian factor kills it, so
  // Gauss-Legendre panels suffice.
  const double depth = 45 + std::max(linear.real(), 0.0);
  const double reach = -quadratic.real() > depth ? std::sqrt(-depth / quadratic.real()) : 1;
  const double variation = reach * (std::abs(linear) + 2 * reach * std::abs(quadratic));
  const int panels = 1 + static_cast<int>(std::min(variation / 12, 1e3));
  const double half = reach / panels / 2;
  static const auto& rule = *immortal(gauss_rule(16));
  Complex sum = 0;
  for (int panel = 0; panel < panels; ++panel) {
    for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
      const double s = half * (2 * panel + 1 + rule.nodes[i]);
      sum += rule.weights[i] * std::exp(s * (linear + s * quadratic));
    }
  }
  return half * sum;
}

}  // namespace

Complex average_jump_exponent(const Jumps& jumps, Complex z) {
  const Complex at_end = jump_exponent(jumps, z);
  const double intensity = jump_intensity(jumps);
  if (intensity == 0 || z == 0.0 || !std::isfinite(at_end.real())) return at_end;
  const auto* normal = std::get_if<NormalJumps>(&jumps);
  const Complex mean = normal != nullptr
                           ? average_transform(*normal, z)
                           : average_transform(std::get<DoubleExponentialJumps>(jumps), z);
  return intensity * (mean - 1.0) - 0.5 * z * jump_compensator(jumps);
}

}  // namespace heston_rg::detail

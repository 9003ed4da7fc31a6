#include "process/jump_laws.hpp"

#include "support/constants.hpp"

namespace heston_rg::detail {

double jump_intensity(const Jumps& jumps) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) return normal->intensity;
  const auto* kou = std::get_if<DoubleExponentialJumps>(&jumps);
  return kou == nullptr ? 0 : kou->intensity;
}

double mean_square_jump(const Jumps& jumps) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) {
    return normal->mean * normal->mean + normal->std * normal->std;
  }
  const auto* kou = std::get_if<DoubleExponentialJumps>(&jumps);
  if (kou == nullptr) return 0;
  return 2 * kou->p_up / (kou->eta_up * kou->eta_up) +
         2 * (1 - kou->p_up) / (kou->eta_down * kou->eta_down);
}

Complex jump_transform(const Jumps& jumps, Complex z) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) {
    return std::exp(z * (normal->mean + 0.5 * normal->std * normal->std * z));
  }
  const auto& kou = std::get<DoubleExponentialJumps>(jumps);
  Complex sum = 0;
  if (kou.p_up > 0) {
    if (z.real() >= kou.eta_up) return infinity;
    sum += kou.p_up * kou.eta_up / (kou.eta_up - z);
  }
  if (kou.p_up < 1) {
    if (z.real() <= -kou.eta_down) return infinity;
    sum += (1 - kou.p_up) * kou.eta_down / (kou.eta_down + z);
  }
  return sum;
}

double jump_compensator(const Jumps& jumps) {
  const double intensity = jump_intensity(jumps);
  return intensity == 0 ? 0 : intensity * (jump_transform(jumps, 1).real() - 1);
}

Complex jump_exponent(const Jumps& jumps, Complex z) {
  const double intensity = jump_intensity(jumps);
  if (intensity == 0) return 0;
  return intensity * (jump_transform(jumps, z) - 1.0) - z * jump_compensator(jumps);
}

}  // namespace heston_rg::detail

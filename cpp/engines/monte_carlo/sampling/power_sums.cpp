#include "engines/monte_carlo/sampling/power_sums.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

PowerSums& PowerSums::operator+=(const PowerSums& other) {
  count += other.count;
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += other.sums[i];
  return *this;
}

double PowerSums::variance() const {
  return std::max(sums[1] - sums[0] * mean(), 0.0) / (count - 1);
}

double PowerSums::variance_by_blocks(double blocks) const {
  return blocks > 1 ? std::max(sums.back() - sums[0] * mean(), 0.0) / (blocks - 1) : 0;
}

double PowerSums::effective_count() const {
  const double m = mean();
  const double second = variance() * (count - 1);
  const double fourth = sums[3] - m * (4 * sums[2] - m * (6 * sums[1] - 3 * m * sums[0]));
  return fourth > 0 ? second * (second / fourth) : 0;
}

double PowerSums::tail() const {
  const double events = effective_count();
  return events > 0 ? std::sqrt(variance() * count / events) : 0;
}

PowerSums PowerSums::times(double weight) const {
  PowerSums result = *this;
  double power = 1;
  for (double& sum : result.sums) sum *= power *= weight;
  result.sums.back() = sums.back() * weight * weight;
  return result;
}

}  // namespace heston_rg::detail

#include "estimation/rare_events.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

constexpr double least_events = 30;      // With fewer, their mean is far from normal.
constexpr double least_variance = 1e-5;  // Over scale^2. Controls this good may hide a far event.
constexpr double tail_multiple = 2;      // What was missed is taken to lie beyond what was seen.

}  // namespace

double unseen_size(const PowerSums& sums, double scale, double jumps, double leap) {
  const double tail = sums.tail();
  if (sums.effective_count() < least_events) return std::max({scale, leap, tail});
  if (sums.variance() < least_variance * scale * scale) return std::max(scale, tail);
  return std::max(tail_multiple * tail, jumps < least_events ? scale * std::min(jumps, 1.0) : 0);
}

double unseen_error_of_correction(const PowerSums& sums) {
  const double scarcity = least_events / std::clamp(sums.effective_count(), 1.0, least_events);
  return std::sqrt(scarcity) * sums.tail() / sums.count;
}

}  // namespace heston_rg::detail

#include "surface/conditional_variance.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace heston_rg::detail {
namespace {

// The mean variance at any spot is kept within this factor of the typical one.
constexpr double widest_ratio = 1e4;
constexpr double share_of_step = 0.1;
constexpr double least_coupling = 0.2;  // It damps ripples in wide cells too.
// The scheme does not resolve a tail of a smaller chance, so the mean variance levels off there.
constexpr double least_tail = 5e-4;
constexpr double most_nodes_in_tail = 200;  // A node with less than its share of a tail is a dip.

}  // namespace

ConditionalVariance::ConditionalVariance(std::span<const double> log_spots, double typical_variance)
    : log_spots_(log_spots),
      typical_variance_(typical_variance),
      couplings_(log_spots.size()),
      trust_(couplings_),
      raw_(couplings_),
      uppers_(couplings_),
      solved_(couplings_) {}

double ConditionalVariance::bounded_log(double variance) const {
  return std::log(
      std::clamp(variance, typical_variance_ / widest_ratio, typical_variance_ * widest_ratio));
}

void ConditionalVariance::set_step(double length, std::span<const double> log_vols) {
  for (std::size_t i = 0; i + 1 < log_spots_.size(); ++i) {
    const double cell = log_spots_[i + 1] - log_spots_[i];
    couplings_[i] = least_coupling + share_of_step * length *
                                         std::exp(log_vols[i] + log_vols[i + 1]) / (cell * cell);
  }
}

void ConditionalVariance::read(std::span<const double> masses,
                               std::span<const double> weighted_variances,
                               std::vector<double>& out) {
  const std::size_t count = raw_.size();
  // Once a tail has dipped towards 0, all that lies beyond is ripple.
  const auto peak = static_cast<std::size_t>(std::ranges::max_element(masses) - masses.begin());
  const double below =
      std::reduce(masses.begin(), masses.begin() + static_cast<std::ptrdiff_t>(peak));
  for (const bool rises : {false, true}) {
    double tail = rises ? 1 - below : below + masses[peak];
    double least = HUGE_VAL;
    for (std::size_t i = peak; i < count; rises ? ++i : --i) {
      const double mass = std::min(masses[i], 10 * weighted_variances[i] / typical_variance_);
      least = std::min(least, tail);
      const double chance = std::min(least, most_nodes_in_tail * mass);
      const bool counts = i > 0 && i + 1 < count && chance > 0;
      const double doubt = least_tail / chance;
      trust_[i] = counts ? 1 / (1 + doubt * doubt * doubt) : 0;
      raw_[i] = counts ? bounded_log(weighted_variances[i] / masses[i]) : 0;
      tail -= masses[i];
    }
  }
  out.assign(raw_.size(), 0);
  add_filtered(out);
  add_filtered(out);
}

void ConditionalVariance::add_filtered(std::vector<double>& sum) {
  double lower = 0;
  double upper = 0;
  double solved = 0;
  for (std::size_t i = 0; i < raw_.size(); ++i) {
    const double inverse = 1 / (trust_[i] + couplings_[i] + lower * (1 - upper));
    solved_[i] = solved = (trust_[i] * (raw_[i] - sum[i]) + lower * solved) * inverse;
    uppers_[i] = upper = couplings_[i] * inverse;
    lower = couplings_[i];
  }
  for (std::size_t i = raw_.size(); i-- > 0;) {
    solved = solved_[i] + uppers_[i] * solved;
    sum[i] += solved;
  }
}

}  // namespace heston_rg::detail

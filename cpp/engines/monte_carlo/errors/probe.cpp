#include "engines/monte_carlo/errors/probe.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/errors/weak_order.hpp"

namespace heston_rg::detail {
namespace {

// The inverse Gaussian law of the integral errs by at most this share of the difference between the
// two laws on either side of it, over the coverage study.
constexpr double reshaped_share = 0.35;
// Order 6 has no terms after it, and its bias has parts that those of order 4 do not show.
constexpr double order_six_safety = 2;

}  // namespace

double Reading::size(double doubt) const { return std::max(std::abs(mean) - doubt * error, 0.0); }

// After one round of random grids, a bias of order p has the order 2 p.
double Probe::fall(double order) const {
  return std::exp2(kind == Kind::next_order ? -2 * order : -order);
}

// A probe that cuts steps into m parts sees all but m^-order of the bias on its grid.
double Probe::multiple(double order) const {
  const double parts = kind == Kind::next_order ? n : 2;
  return std::pow(fall(order), std::log2(finer)) / (1 - std::pow(parts, -order));
}

Weight Probe::weight() const {
  if (kind == Kind::reshaped) return {0, reshaped_share};
  const double low = multiple(full_order);
  const double high = multiple(least_order);
  if (kind == Kind::next_order && nu == 3) return {1, order_six_safety * (high - 1)};
  if (!corrects) return {0, high};
  // On its own grid it takes Richardson's weight, so that a Method with levels is the same
  // estimator.
  const double value = finer == 1 ? low : (low + high) / 2;
  return {value, high - value};
}

std::vector<Reading> Probe::readings(const Statistics& sample) const {
  const double highest = weight().highest();
  std::vector<Reading> all(sample.outputs());
  for (std::size_t t = sample.terms.size() - terms(); t < sample.terms.size(); ++t) {
    for (std::size_t o = 0; o < all.size(); ++o) {
      all[o].mean += sample.terms[t].unweighted_means[o];
      all[o].error = std::hypot(all[o].error, sample.terms[t].errors[o] / highest);
    }
  }
  return all;
}

std::vector<double> Probe::bias_left(const Statistics& sample, double doubt) const {
  const Weight own = weight();
  std::vector<double> bias;
  for (const Reading& now : readings(sample)) {
    const std::size_t o = bias.size();
    double& left = bias.emplace_back(own.error * now.size(doubt));
    // While the bias is rising, a correction points the wrong way and adds to it.
    const bool has_turned = !coarser.empty() && now.mean * coarser[o].mean < 0;
    if (may_turn && !has_turned)
      left = std::max(left, (own.value + own.highest()) * now.size(significance));
    if (coarser.empty() || kind == Kind::reshaped) continue;

    // A bias can change sign as the steps shrink, so a reading near 0 may be chance. It counts as
    // no less than the coarser one would leave at the full order.
    const Reading& before = coarser[o];
    left = std::max(left, own.error * fall(full_order) * before.size(significance));

    // If two clear readings show a lower order than was allowed for, it is taken to go on so.
    if (now.mean * before.mean <= 0 || now.size(significance) == 0) continue;
    const double seen =
        std::log(now.size(1) / (std::abs(before.mean) + before.error)) / std::log(fall(1));
    left = std::max(left, (multiple(std::clamp(seen, slowest_order, full_order)) - own.value) *
                              now.size(doubt));
  }
  return bias;
}

}  // namespace heston_rg::detail

// Black's formula, inverted. By parity every option becomes the one out of the money, whose price
// as a share of its upper bound depends on x = |log(forward / strike)| and s = vol sqrt(maturity):
//
//   share(s) = N(s / 2 - x / s) - exp(x) N(-s / 2 - x / s),    share'(s) = N'(s / 2 - x / s).
#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "heston_rg/heston_rg.hpp"
#include "support/check.hpp"
#include "support/immortal.hpp"
#include "support/legendre.hpp"

namespace heston_rg {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double root_two_pi = std::numbers::sqrt2 / std::numbers::inv_sqrtpi;

// N(-y) / N'(y), which neither underflows nor overflows for y > -37.
double mills_ratio(double y) {
  if (y < 12) return root_two_pi / 2 * std::erfc(y / std::numbers::sqrt2) * std::exp(y * y / 2);
  double fraction = y;
  for (int k = 12; k > 0; --k) fraction = y + k / fraction;
  return 1 / fraction;
}

// share / share'. For small s the two ratios cancel, so their difference is integrated instead.
double share_over_slope(double x, double s) {
  if (s > 0.05) return mills_ratio(x / s - s / 2) - mills_ratio(x / s + s / 2);
  static const auto& rule = *detail::immortal(detail::gauss_rule(4));
  double sum = 0;
  for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
    const double y = x / s + rule.nodes[i] * s / 2;
    sum += rule.weights[i] * (1 - y * mills_ratio(y));
  }
  return sum * s / 2;
}

// The s at which the log of the share, or with `from_above` of 1 - share, is log_target. Both logs
// are concave in s, and each start lies on the side from which Newton's method never overshoots.
double total_deviation(double x, double log_target, bool from_above) {
  // share <= N(s / 2 - x / s) and 1 - share <= 2 N(x / s - s / 2), with N(-d) <= exp(-d^2 / 2) / 2.
  const double depth =
      std::sqrt(std::max(-2 * (log_target + (from_above ? 0 : std::numbers::ln2)), 0.0));
  const double sum = depth + std::sqrt(depth * depth + 2 * x);
  double s =
      from_above ? sum : std::max(x > 0 ? 2 * x / sum : 0, root_two_pi * std::exp(log_target));
  for (int iteration = 0; iteration < 100 && s > 0; ++iteration) {
    const double d = x / s - s / 2;
    const double ratio = from_above ? mills_ratio(-d) + mills_ratio(d + s) : share_over_slope(x, s);
    const double step = (log_target - std::log(ratio / root_two_pi) + d * d / 2) * ratio;
    s += from_above ? -step : step;
    if (std::abs(step) <= 1e-9 * s) break;  // The next step would be its square.
  }
  return s;
}

}  // namespace

double implied_vol(double price, double forward, double strike, double maturity, Kind kind,
                   double discount) {
  constexpr double max_size = 1e100;
  detail::check_between("forward", forward, 1 / max_size, max_size);
  detail::check_between("strike", strike, 1 / max_size, max_size);
  detail::check_positive("maturity", maturity, detail::max_years);
  detail::check_between("discount", discount, 1 / max_size, max_size);

  const double intrinsic = std::max(kind == Kind::call ? forward - strike : strike - forward, 0.0);
  const double ceiling = kind == Kind::call ? forward : strike;
  const double time_value = std::fma(-discount, intrinsic, price);
  const double headroom = std::fma(discount, ceiling, -price);
  // A price that misses the intrinsic value only by rounding has volatility 0.
  const double rounding =
      intrinsic > 0 ? 2 * std::numeric_limits<double>::epsilon() * discount * ceiling : 0;
  if (std::isnan(price) || time_value < -rounding || price >= discount * ceiling)
    return not_a_number;
  if (time_value <= rounding) return 0;

  const double low = std::min(forward, strike);
  const double x = std::log1p(std::abs(forward - strike) / low);
  const double log_target = std::log(std::min(time_value, headroom)) - std::log(discount * low);
  return total_deviation(x, log_target, headroom < time_value) / std::sqrt(maturity);
}

}  // namespace heston_rg

#include "market/market.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

template <class RateOrDividend>
ForwardCurve forwards_of(const RateOrDividend& rate) {
  if (const auto* flat = std::get_if<double>(&rate)) return {.forwards = {*flat}};
  const auto* curve = std::get_if<Curve>(&rate);
  if (curve == nullptr) return {};
  ForwardCurve result{.forwards = {}};
  double time = 0;
  double integral = 0;
  for (std::size_t i = 0; i < curve->times.size(); ++i) {
    if (curve->times[i] == 0) continue;
    const double next = curve->times[i] * curve->zero_rates[i];
    result.forwards.push_back((next - integral) / (curve->times[i] - time));
    if (i + 1 < curve->times.size()) result.ends.push_back(curve->times[i]);
    time = curve->times[i];
    integral = next;
  }
  if (result.forwards.empty()) result.forwards = curve->zero_rates;
  return result;
}

}  // namespace

double ForwardCurve::integral(double t) const {
  double sum = 0;
  double from = 0;
  std::size_t i = 0;
  for (; i < ends.size() && ends[i] < t; ++i) {
    sum += forwards[i] * (ends[i] - from);
    from = ends[i];
  }
  return sum + forwards[i] * (t - from);
}

ForwardCurve ForwardCurve::plus(double weight, const ForwardCurve& other) const {
  ForwardCurve sum{.forwards = {}};
  std::ranges::set_union(ends, other.ends, std::back_inserter(sum.ends));
  for (std::size_t i = 0; i <= sum.ends.size(); ++i) {
    const auto forward_of = [&](const ForwardCurve& curve) {
      const double end = i < sum.ends.size() ? sum.ends[i] : HUGE_VAL;
      return curve.forwards[static_cast<std::size_t>(std::ranges::lower_bound(curve.ends, end) -
                                                     curve.ends.begin())];
    };
    sum.forwards.push_back(forward_of(*this) + weight * forward_of(other));
  }
  return sum;
}

double Market::log_forward(double t) const {
  return std::log(spot) + rate.integral(t) - dividend.integral(t);
}

void Market::shift_rate(double shift) {
  for (double& forward : rate.forwards) forward += shift;
}

void Market::age(double elapsed) {
  for (ForwardCurve* curve : {&rate, &dividend}) {
    for (double& end : curve->ends) end -= elapsed;
  }
}

ForwardCurve forward_curve(const Rate& rate) { return forwards_of(rate); }

ForwardCurve forward_curve(const Dividend& dividend) { return forwards_of(dividend); }

void check(Checks& checks, const Curve& curve) {
  checks.count("times", curve.times.size(), 1, limits::dates);
  checks.dates("times", curve.times, max_years);
  checks.length("zero_rates", curve.zero_rates.size(), curve.times.size(), "one for each of times");
  checks.each_between("zero_rates", curve.zero_rates, -max_rate, max_rate);
}

void check(Checks& checks, const CashDividends& dividends) {
  checks.dates("times", dividends.times, max_years);
  if (!dividends.times.empty() && dividends.times[0] < min_years) {
    checks.refuse("times[0]", "after today (take today's dividend off the spot)",
                  show(dividends.times[0]));
  }
  checks.length("amounts", dividends.amounts.size(), dividends.times.size(),
                "one for each of times");
  checks.each_between("amounts", dividends.amounts, 0, max_amount);
}

}  // namespace heston_rg::detail

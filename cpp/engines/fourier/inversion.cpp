// With I the integral of contour.hpp over pi, on a line with 0 < alpha < 1:
//
//   vanilla / K = phi(0) - I[1 / (z (1 - z))]
//   cash        = phi(0) - I[1 / z]
//   asset / K   = I[1 / (1 - z)]
#include "engines/fourier/inversion.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engines/fourier/contour.hpp"
#include "execution/interrupt.hpp"
#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

using std::numbers::pi;

// 1/2 is farthest from the poles. But errors grow as (forward / K)^alpha, so a strike far below the
// forward draws the line towards 0.
double choose_alpha(const LogTransform& transform, double log_mass, double log_least_strike) {
  const double log_growth = transform(0.5).real() - std::max(log_mass, 0.0) - log_least_strike / 2;
  return log_growth > 2 ? std::max(1 / log_growth, 1e-3) : 0.5;
}

}  // namespace

PutPrices put_prices(const LogTransform& transform, PutPayoff payoff,
                     std::span<const double> strikes, double accuracy,
                     const std::optional<Revivals>& revivals,
                     std::span<const LogTransform> nearby) {
  PutPrices prices{.values = std::vector<double>(strikes.size()),
                   .errors = std::vector<double>(strikes.size()),
                   .changes = std::vector<double>(strikes.size() * nearby.size())};
  std::vector<double> log_strikes;
  for (const double strike : strikes) {
    if (strike > 0) log_strikes.push_back(std::log(strike));
  }
  if (log_strikes.empty()) return prices;

  const double least = std::ranges::min(log_strikes);
  const Complex log_mass = transform(0);
  const double mass = log_mass.real() == -infinity ? 0 : std::exp(log_mass).real();
  const double alpha = choose_alpha(transform, log_mass.real(), least);
  Contour integral(transform, revivals, payoff, {alpha, 2 * alpha, alpha * least}, log_strikes);
  if (!std::isfinite(mass) || !integral.refine(pi * std::max(accuracy, epsilon))) {
    for (std::size_t i = 0; i < strikes.size(); ++i)
      prices.errors[i] = strikes[i] > 0 ? infinity : 0;
    return prices;
  }

  if (!nearby.empty()) {
    // The time values at the two ends, in the contour's units.
    double smallest = infinity;
    for (const double log_strike : {least, std::ranges::max(log_strikes)}) {
      const double bound = std::min(mass, std::exp(transform(1).real() - log_strike));
      smallest = std::min(smallest, pi * std::exp(alpha * (log_strike - least)) * bound -
                                        integral.at(log_strike, {}).value);
    }
    integral.compare_with(nearby, std::max(change_accuracy * smallest, accuracy));
  }
  auto next_log_strike = log_strikes.begin();
  for (std::size_t i = 0; i < strikes.size(); ++i) {
    if (std::isnan(strikes[i]) || strikes[i] <= 0) continue;
    if (i % 64 == 63) poll_interrupt();
    const double log_strike = *next_log_strike++;
    const std::span changes = std::span(prices.changes).subspan(i * nearby.size(), nearby.size());
    const Bounded body = integral.at(log_strike, changes);
    const double scale = std::exp(alpha * (least - log_strike)) / pi;
    const double part = scale * body.value;
    const double bound = payoff == PutPayoff::cash ? 1 : strikes[i];
    prices.values[i] = bound * (payoff == PutPayoff::asset ? part : mass - part);
    for (double& change : changes) change *= (payoff == PutPayoff::asset ? bound : -bound) * scale;
    prices.errors[i] = bound * (scale * body.error + 2 * epsilon * std::abs(mass));
  }
  return prices;
}

}  // namespace heston_rg::detail

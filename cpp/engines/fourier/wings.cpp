#include "engines/fourier/wings.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "engines/fourier/contour.hpp"

namespace heston_rg::detail {
namespace {

// The lines lie on a lattice, so that a transform which remembers its values can use them again.
constexpr int lines_per_octave = 8;
constexpr int first_line = -6 * lines_per_octave;
constexpr int last_line = 26 * lines_per_octave;

constexpr double widths_per_alpha = 16;
constexpr double finest_tolerance = 1e-14;
// A price counts as 0 if the log of its ratio to the strike is below this, so that its vega is
// still a double.
constexpr double least_log_price = -640;
// Further strikes share a line while their relative error is at most this many times the accuracy.
constexpr double most_accuracy_loss = 1e3;

double alpha_of(int line, double side) {
  return (side > 0 ? 1 : 0) + side * std::exp2(1.0 * line / lines_per_octave);
}

/// The size of the integrand is convex in alpha, and infinite where the moment explodes.
double best_alpha(const LogTransform& transform, double side, double log_strike) {
  const auto height = [&](int line) {
    const double alpha = alpha_of(line, side);
    return transform(alpha).real() - alpha * log_strike - std::log(alpha * (alpha - 1));
  };
  int low = first_line;
  for (int high = last_line; low < high;) {
    const int middle = std::midpoint(low, high);
    if (height(middle + 1) < height(middle)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return alpha_of(std::isfinite(height(low + 1)) ? low : low - 1, side);
}

}  // namespace

PutPrices wing_prices(const LogTransform& transform, double side, std::span<const double> strikes,
                      double accuracy, const std::optional<Revivals>& revivals,
                      std::span<const LogTransform> nearby) {
  const std::size_t count = strikes.size();
  PutPrices prices{std::vector<double>(count), std::vector<double>(count),
                   std::vector<double>(count * nearby.size())};
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) { return side * strikes[i]; });
  std::vector<double> logs;
  logs.reserve(count);
  for (const std::size_t i : order) logs.push_back(std::log(strikes[i]));

  for (std::size_t next = 0; next < count;) {
    const std::size_t first = next;
    const double alpha = best_alpha(transform, side, logs[first]);
    const double log_scale =
        transform(alpha).real() - std::log(widths_per_alpha * std::max(std::abs(alpha), 1.0));
    if (log_scale - alpha * logs[first] < least_log_price) break;
    const auto failed = [&] {
      for (; next < count; ++next) prices.errors[order[next]] = HUGE_VAL;
      return prices;
    };
    if (!std::isfinite(log_scale)) return failed();
    const std::array ends{logs[first], logs.back()};
    Contour contour(
        transform, revivals, PutPayoff::vanilla,
        {alpha, std::min(std::abs(alpha), std::abs(alpha - 1)) / widths_per_alpha, log_scale},
        ends);
    if (!contour.refine(accuracy)) return failed();
    // Where a moment's explosion keeps the line from the saddle point, the integral cancels, and
    // needs a finer tolerance.
    double tolerance = accuracy;
    while (tolerance > finest_tolerance &&
           tolerance > most_accuracy_loss * accuracy * -contour.at(logs[first], {}).value) {
      tolerance /= most_accuracy_loss;
      if (!contour.refine(tolerance)) return failed();
    }
    contour.compare_with(nearby, tolerance);
    for (; next < count; ++next) {
      const std::size_t i = order[next];
      const std::span changes = std::span(prices.changes).subspan(i * nearby.size(), nearby.size());
      std::ranges::fill(changes, 0);
      const Bounded sum = contour.at(logs[next], changes);
      if (next > first && sum.error > -sum.value * most_accuracy_loss * accuracy) break;
      const double scale = strikes[i] * std::exp(log_scale - alpha * logs[next]) / std::numbers::pi;
      prices.values[i] = -scale * sum.value;
      prices.errors[i] = scale * sum.error;
      for (double& change : changes) change *= -scale;
    }
  }
  return prices;
}

}  // namespace heston_rg::detail

#include "random/quantiles.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <unsupported/Eigen/SpecialFunctions>
#include <utility>

namespace heston_rg::detail {
namespace {

using Polynomial = decltype(GammaQuantile::polynomial);
constexpr std::size_t terms = std::tuple_size_v<Polynomial>;
constexpr double least_large_shape = 6;
// Above this shape the Cornish-Fisher expansion replaces Newton's method.
constexpr double most_solved_shape = 2000;

double log_gamma(double x) { return Eigen::numext::lgamma(x); }  // Unlike std's, thread-safe.

/// The interpolant at Chebyshev points of [-1, 1], which are visited in increasing order.
template <class Function>
Polynomial interpolate(Function function) {
  Polynomial series{};
  for (std::size_t i = 0; i < terms; ++i) {
    const double x = -std::cos(std::numbers::pi * (static_cast<double>(i) + 0.5) / terms);
    const double value = function(x) * 2 / terms;
    double previous = x;  // T(-1) = T(1)
    double current = 1;
    for (double& coefficient : series) {
      coefficient += value * current;
      previous = std::exchange(current, 2 * x * current - previous);
    }
  }
  series[0] /= 2;
  Polynomial result{};
  Polynomial previous{0, 1};
  Polynomial current{1};
  for (const double coefficient : series) {
    Polynomial next{};
    for (std::size_t i = 0; i < terms; ++i) {
      result[terms - 1 - i] += coefficient * current[i];
      next[i] = (i > 0 ? 2 * current[i - 1] : 0) - previous[i];
    }
    previous = std::exchange(current, next);
  }
  return result;
}

/// Finds a gamma quantile by Newton's method, starting from x. It solves for the log of the smaller
/// tail as a function of log x, which is concave.
double solve_gamma(double shape, double lower_tail, double upper_tail, double x) {
  const bool upper = upper_tail < lower_tail;
  const double log_norm = log_gamma(shape);
  for (int iteration = 0; iteration < 50; ++iteration) {
    const double tail = upper ? Eigen::numext::igammac(shape, x) : Eigen::numext::igamma(shape, x);
    const double slope = std::exp(shape * std::log(x) - x - log_norm) / (upper ? -tail : tail);
    const double change = std::log((upper ? upper_tail : lower_tail) / tail) / slope;
    x *= std::exp(std::clamp(change, -1.0, 1.0));
    if (std::abs(change) < 1e-7) break;
  }
  return x;
}

Polynomial fit_small_shape(double shape) {
  // The polynomial has a limit as the shape vanishes, where the incomplete gamma loses its digits.
  shape = std::max(shape, 1e-7);
  double ratio = std::exp(log_gamma(shape + 1) / shape);
  return interpolate([&](double x) {
    const double s = (x + 1) / 2 * GammaQuantile::max_e / (GammaQuantile::max_e + 4);
    const double e = 4 * s / (1 - s);
    const double log_u = shape * std::log1p(-std::exp(-e));
    ratio = solve_gamma(shape, std::exp(log_u), -std::expm1(log_u), ratio * e) / e;
    return ratio;
  });
}

/// The Cornish-Fisher expansion of quantile / shape in 1 / sqrt(shape).
double expansion(double shape, double z) {
  const double r = 1 / std::sqrt(shape);
  const double q = z * z;
  const double fifth = z * (9 * q * q + 256 * q - 433) / 38880;
  const double sixth = (12 * q * q * q - 243 * q * q - 923 * q + 1472) / 204120;
  const double fourth = -(3 * q * q + 7 * q - 16) / 810 + r * (fifth + r * sixth);
  return 1 + r * (z + r * ((q - 1) / 3 + r * (z * (q - 7) / 36 + r * fourth)));
}

Polynomial fit_large_shape(double shape) {
  const auto normal_tail = [](double z) { return std::erfc(z / std::numbers::sqrt2) / 2; };
  if (shape > most_solved_shape) {
    // Fitting only the excess over 1 keeps the error small beside the width of the law.
    Polynomial excess = interpolate(
        [&](double x) { return std::cbrt(expansion(shape, x * GammaQuantile::max_z)) - 1; });
    excess.back() += 1;
    return excess;
  }
  return interpolate([&](double x) {
    const double z = x * GammaQuantile::max_z;
    const double least = std::exp((std::log(normal_tail(-z)) + log_gamma(shape + 1)) / shape);
    const double root = 1 - 1 / (9 * shape) + z / (3 * std::sqrt(shape));  // Wilson and Hilferty
    const double guess = std::max(least, shape * root * root * root);
    return std::cbrt(solve_gamma(shape, normal_tail(-z), normal_tail(z), guess) / shape);
  });
}

GammaQuantile fit_gamma(double shape) {
  using Form = GammaQuantile::Form;
  if (shape < 1e-18) return {};  // No uniform comes close enough to 1 to give more than 0.
  if (shape < least_large_shape) return {Form::small_shape, shape, fit_small_shape(shape)};
  return {Form::large_shape, shape, fit_large_shape(shape)};
}

/// A BesselRatio less its first two terms. It comes from the backward recurrence in the order,
/// whose starting value no longer matters after a few times sqrt(z) steps.
double ratio_excess(double degrees, double z) {
  const auto leading = [&](double d) { return (d - 1) / 2 + std::hypot(z, (d + 1) / 2); };
  const int depth = 30 + static_cast<int>(6 * std::sqrt(z));
  double ratio = leading(degrees + 2 * depth);
  for (int k = depth; k-- > 0;) ratio = degrees + 2 * k + z * z / ratio;
  return ratio - leading(degrees);
}

BesselRatio fit_bessel_ratio(double degrees) {
  const double knee = degrees / 2 + 3;
  const auto fit = [&](auto excess) {
    return interpolate([&](double x) {
      const double t = (x + 1) / 2;
      return excess(knee * (1 - t) / t) / (t * (1 - t));
    });
  };
  // The excess is smooth in the degrees, also through 0.
  const double step = 1e-4 * (1 + degrees);
  const auto slope = [&](double z) {
    return (ratio_excess(degrees + step, z) - ratio_excess(degrees - step, z)) / (2 * step);
  };
  return {degrees, knee, fit([&](double z) { return ratio_excess(degrees, z); }), fit(slope)};
}

/// Caches a fit for each thread, because planning tries many grids on one model.
template <class Value, class Fit>
const Value& cached(double key, Fit fit) {
  constexpr std::size_t most = 1024;
  thread_local std::map<double, Value> fitted;
  if (fitted.size() > most) fitted.clear();
  const auto found = fitted.find(key);
  return found != fitted.end() ? found->second : fitted[key] = fit();
}

}  // namespace

BesselRatio bessel_ratio(double degrees) {
  return cached<BesselRatio>(degrees, [&] { return fit_bessel_ratio(degrees); });
}

double nearby_shape(double shape) {
  constexpr double relative_step = 1e-6;
  const double above = shape * (1 + relative_step);
  const auto crosses = [&](double edge) { return shape <= edge && above >= edge; };
  const bool changes_form =
      (crosses(least_large_shape) && shape < least_large_shape) || crosses(most_solved_shape);
  return changes_form ? shape * (1 - relative_step) : above;
}

double student_bound(double confidence, double degrees) {
  double low = 1e-20;
  double high = 1e20;
  while (high > low * (1 + 1e-9)) {
    const double x = std::sqrt(low * high);
    const double outside = Eigen::numext::betainc(degrees / 2, 0.5, degrees / (degrees + x * x));
    (outside > 1 - confidence ? low : high) = x;
  }
  return high;
}

std::shared_ptr<const GammaQuantile> gamma_quantile(double shape) {
  return cached<std::shared_ptr<const GammaQuantile>>(
      shape, [&] { return std::make_shared<GammaQuantile>(fit_gamma(shape)); });
}

PoissonLaw poisson_law(double mean) {
  const double first = std::max(0.0, std::floor(mean - 9 * std::sqrt(mean)));
  const double log_weight = first == 0 ? 0 : first * std::log(mean) - log_gamma(first + 1);
  return {.mean = mean, .first = first, .first_probability = std::exp(log_weight - mean)};
}

}  // namespace heston_rg::detail

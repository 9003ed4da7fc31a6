#include "fourier/put_strip.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "fourier/inversion.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {

PutStrip put_strip(const Dynamics& dynamics, double maturity, std::span<const double> strikes,
                   double accuracy) {
  check_positive("maturity", maturity, max_years);
  check_between("accuracy", accuracy, 1e-15, 1e-3);
  for (const double strike : strikes) {
    if (const bool valid = strike >= min_amount && strike <= max_amount; !valid) {
      check_between("strikes", strike, min_amount, max_amount);
    }
  }
  const LogSum sum{.payment = maturity, .dates = {maturity}, .weights = {1}};
  const LogTransform transform = model_transform(dynamics, sum, accuracy);
  PutPrices puts =
      put_prices(transform, PutPayoff::vanilla, strikes, accuracy, jump_revivals(dynamics, sum));
  for (std::size_t i = 0; i < strikes.size(); ++i) {
    if (puts.errors[i] <= 50 * accuracy * strikes[i]) continue;
    throw std::runtime_error("the model has no accurate Fourier price at maturity " +
                             show(maturity) + " and strike " + show(strikes[i]) +
                             ": give it a positive variance, or milder parameters");
  }
  const double log_discount = transform(0).real();
  return {.prices = std::move(puts.values),
          .forward = std::exp(transform(1).real() - log_discount),
          .discount = std::exp(log_discount)};
}

}  // namespace heston_rg::detail

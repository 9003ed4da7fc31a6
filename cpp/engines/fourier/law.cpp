#include "engines/fourier/law.hpp"

#include <cmath>

namespace heston_rg::detail {

double Law::spot(double date, double payment) const { return forward(log_spot(date, payment)); }

double Law::forward(const LogSum& sum) const { return std::exp(transform(sum)(1)).real(); }

double Law::discount(double payment) const {
  return std::exp(transform(log_spot(payment, payment))(0)).real();
}

PutPrices Law::puts(const LogSum& sum, PutPayoff payoff, std::span<const double> strikes) const {
  return put_prices(transform(sum), payoff, strikes, accuracy_, revivals(sum));
}

}  // namespace heston_rg::detail

#include "pricing/kernel_error.hpp"

#include <algorithm>
#include <cmath>

#include "models/kernel_fit.hpp"

namespace heston_rg::detail {

KernelError::KernelError(const Dynamics& rough, double horizon, double accuracy)
    : horizon_(horizon), accuracy_(accuracy), rough_puts_(puts(rough)) {}

std::vector<double> KernelError::puts(const Dynamics& dynamics) const {
  const double move = std::clamp(std::sqrt(dynamics.typical_variance(horizon_)), 1e-6, 1.0);
  const ModelLaw law(dynamics, std::clamp(accuracy_ * move, 1e-9, 1e-5));
  std::vector<double> values;
  for (const double date : {horizon_ / 3, horizon_}) {
    const double forward = std::exp(dynamics.log_forward(date));
    const double deviation = move * std::sqrt(date / horizon_);
    std::vector<double> strikes;
    for (const double x : {-1.5, -0.7, 0.0, 0.7}) strikes.push_back(forward * std::exp(x * deviation));
    const double size = dynamics.spot * std::exp(-dynamics.dividend.integral(date)) * move;
    for (const double put : law.puts(log_spot(date, date), PutPayoff::vanilla, strikes).values) {
      values.push_back(put / size);
    }
  }
  return values;
}

double KernelError::of(const Dynamics& fitted) const {
  const std::vector<double> values = puts(without_hurst(fitted));
  double largest = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    largest = std::max(largest, std::abs(values[i] - rough_puts_[i]));
  }
  return largest;
}

int nodes_for(const Book& book, double error) {
  Dynamics dynamics = book.dynamics();
  SquareRoot& factor = dynamics.factors[0];
  if (!factor.hurst) return 1;
  const double relative = error / (dynamics.spot * std::min(typical_move(dynamics, book.horizon()), 1.0));
  const KernelError gauge(dynamics, book.horizon(), relative / 10);
  int nodes = 1;
  for (; nodes < max_fitted_nodes; ++nodes) {
    factor.kernel = fit_kernel(*factor.hurst, book.horizon(), nodes);
    if (gauge.of(dynamics) <= relative) break;
  }
  return nodes;
}

}  // namespace heston_rg::detail

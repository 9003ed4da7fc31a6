#include "pricing/kernel_error.hpp"

#include <algorithm>
#include <cmath>

#include "models/kernel_fit.hpp"

namespace heston_rg::detail {

KernelError::KernelError(const Portfolio& portfolio, double accuracy)
    : periods_{{0, portfolio.horizon()}, {0, portfolio.horizon() / 3}}, accuracy_(accuracy) {
  const auto dates = static_cast<double>(std::min<std::size_t>(portfolio.dates().size(), 64));
  if (dates > 1) periods_.emplace_back(portfolio.horizon() * (1 - 1 / dates), portfolio.horizon());
  rough_puts_ = puts(portfolio.dynamics());
}

std::vector<double> KernelError::puts(const Dynamics& dynamics) const {
  std::vector<double> values;
  for (const auto& [start, end] : periods_) {
    const double variance = dynamics.typical_variance(end) - dynamics.typical_variance(start);
    const double move = std::sqrt(std::clamp(variance, 1e-12, 1.0));
    const LogSum gain{.payment = end,
                      .shift = dynamics.log_forward(start) - dynamics.log_forward(end),
                      .dates = {start, end},
                      .weights = {-1, 1}};
    std::vector<double> strikes;
    for (const double x : {-1.5, -0.7, 0.0, 0.7}) strikes.push_back(std::exp(x * move));
    const ModelLaw law(dynamics, std::clamp(accuracy_ * move, 1e-9, 1e-5));
    for (const double put : law.puts(gain, PutPayoff::vanilla, strikes).values) {
      values.push_back(put * std::exp(dynamics.rate.integral(end)) / move);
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

int nodes_for(const Portfolio& portfolio, double error) {
  Dynamics dynamics = portfolio.dynamics();
  SquareRoot& factor = dynamics.factors[0];
  if (!factor.hurst) return 1;
  const double relative =
      error / (dynamics.spot * std::min(typical_move(dynamics, portfolio.horizon()), 1.0));
  const KernelError gauge(portfolio, relative / 10);
  int nodes = 1;
  for (; nodes < max_fitted_nodes; ++nodes) {
    factor.kernel = fit_kernel(*factor.hurst, portfolio.horizon(), nodes);
    if (gauge.of(dynamics) <= relative) break;
  }
  return nodes;
}

}  // namespace heston_rg::detail

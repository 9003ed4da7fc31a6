#include "contracts/payoff.hpp"

#include <cmath>
#include <limits>
#include <utility>

#include "contracts/builtin.hpp"
#include "grids/grid.hpp"

namespace heston_rg::detail {

Means Payoff::means(const Law& law) const {
  Means result{std::vector<double>(profile_.rows()), std::vector<double>(profile_.rows())};
  fill_means(law, result);
  return result;
}

std::size_t Payoff::reserve(std::size_t count) {
  return std::exchange(profile_.state_rows, profile_.state_rows + count);
}

void Payoff::set_dates(std::vector<double> dates, double maturity, const Setting& setting) {
  for (double& date : dates) date = aged(std::min(date, maturity), setting.elapsed);
  profile_.dates = std::move(dates);
  profile_.maturity = profile_.payment = aged(maturity, setting.elapsed);
}

void Payoff::set_strikes(std::span<const double> strikes, double forward, double deviation) {
  const double reach = forward * std::exp(std::min(1 + 4 * deviation, 100.0));
  for (const double strike : strikes) {
    profile_.scales.emplace_back(std::clamp(strike, forward / 3, reach) * std::min(deviation, 1.0));
  }
}

std::unique_ptr<Payoff> make_payoff(const Contract& contract, const Setting& setting) {
  return std::visit([&](const auto& one) { return payoff_of(one, setting); }, contract);
}

void vanilla(const Path& path, double* out, double side, const double* underlying, double strike,
             double weight) {
  path.kernels->clamp(out, weight * side, underlying, -weight * side * strike, 0,
                      std::numeric_limits<double>::max(), path.n);
}

double typical_move(const Dynamics& dynamics, double date) {
  double variance = std::max(dynamics.typical_variance(date), mean_square_jump(dynamics.jumps));
  if (dynamics.random_rate) {
    const Piece& rate = dynamics.random_rate->pieces[0];
    const double level = dynamics.random_rate->start + rate.a * psi(rate.b, date);
    variance += level * date * std::pow(rate.sigma * psi(rate.b, date), 2) / 3;
  }
  return std::sqrt(variance);
}

}  // namespace heston_rg::detail

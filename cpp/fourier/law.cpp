#include "fourier/law.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace heston_rg::detail {

LogSum log_spot(double date, double payment, std::size_t asset) {
  return {.payment = payment, .dates = {date}, .weights = {1.0}, .asset = asset};
}

double Law::spot(double date, double payment) const { return forward(log_spot(date, payment)); }

double Law::forward(const LogSum& sum) const { return std::exp(transform(sum)(1)).real(); }

double Law::discount(double payment) const {
  return std::exp(transform(log_spot(payment, payment))(0)).real();
}

PutPrices Law::puts(const LogSum& sum, PutPayoff payoff, std::span<const double> strikes) const {
  return put_prices(transform(sum), payoff, strikes, accuracy_, jump_revivals(dynamics(), sum));
}

LogTransform ModelLaw::transform(const LogSum& sum) const {
  return model_transform(dynamics(), sum, accuracy());
}

double ModelLaw::spot(double date, double payment) const {
  if (dynamics().random_rate) return Law::spot(date, payment);
  return std::exp(dynamics().log_forward(date) - dynamics().rate.integral(payment));
}

// Three-point Gauss-Legendre rules, on panels that no node of a curve crosses.
double ModelLaw::average_spot(double end, double payment) const {
  constexpr int panels = 64;
  const double node = std::sqrt(0.6);
  const std::array<std::array<double, 2>, 3> rule{{{-node, 5}, {0, 8}, {node, 5}}};
  std::vector<double> edges = dynamics().rate.ends;
  edges.insert(edges.end(), dynamics().dividend.ends.begin(), dynamics().dividend.ends.end());
  std::erase_if(edges, [&](double edge) { return edge >= end; });
  for (int i = 0; i <= panels; ++i) edges.push_back(end * i / panels);
  std::ranges::sort(edges);
  double sum = 0;
  for (std::size_t i = 1; i < edges.size(); ++i) {
    const double half = (edges[i] - edges[i - 1]) / 2;
    for (const auto& [x, weight] : rule) {
      sum += half * weight / 9 * spot(edges[i - 1] + half * (1 + x), payment);
    }
  }
  return sum / end;
}

}  // namespace heston_rg::detail

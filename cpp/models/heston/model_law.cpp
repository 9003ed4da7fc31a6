#include "models/heston/model_law.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace heston_rg::detail {

ModelLaw::ModelLaw(const SquareRootModel& model, double accuracy) : SquareRootLaw(model, accuracy) {
  for (const SquareRootModel& asset : model.assets)
    assets_.push_back(std::make_unique<ModelLaw>(asset, accuracy));
}

LogTransform ModelLaw::transform(const LogSum& sum) const {
  return model_transform(model(), sum, accuracy());
}

double ModelLaw::spot(double date, double payment) const {
  if (model().random_rate) return Law::spot(date, payment);
  return std::exp(model().log_forward(date) - model().rate.integral(payment));
}

// Integrates by three-point Gauss-Legendre rules, on panels that end at the nodes of the curves.
double ModelLaw::average_spot(double end, double payment) const {
  constexpr int panels = 64;
  const double node = std::sqrt(0.6);
  const std::array<std::array<double, 2>, 3> rule{{{-node, 5}, {0, 8}, {node, 5}}};
  std::vector<double> edges = model().rate.ends;
  edges.insert(edges.end(), model().dividend.ends.begin(), model().dividend.ends.end());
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

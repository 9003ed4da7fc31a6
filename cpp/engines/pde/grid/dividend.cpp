#include "engines/pde/grid/dividend.hpp"

#include <algorithm>

#include "support/legendre.hpp"

namespace heston_rg::detail::pde {
namespace {

constexpr std::size_t cubic = 4;
// Where four cells span more than this in the log spot, a mean would misprice a forward, and no
// level lies there. Such a node reads its value at one point.
constexpr double longest_mean = 0.5;
constexpr std::size_t points_per_panel = 3;

/// The weights of cubic interpolation at a share t of the way between the middle two of four even
/// nodes.
std::array<double, cubic> cardinals(double t) {
  return {-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2, -(t + 1) * t * (t - 2) / 2,
          (t + 1) * t * (t - 1) / 6};
}

}  // namespace

std::vector<DropPoint> drop_points(const LayeredGrid& grid, std::size_t period, std::size_t layer) {
  const std::vector<double>& spots = grid.mesh.spots;
  const std::vector<double>& logs = grid.mesh.log_spots;
  const Period& own = grid.layers->periods[period];
  const double drop =
      grid.frame.market->cash_dividends.amounts[*own.dividend] / grid.frame.growth(own.end);
  const QuadratureRule rule = gauss_rule(points_per_panel);
  std::vector<DropPoint> points;
  const auto add = [&](double before, Window nodes, std::array<double, cubic> shares) {
    const double spot = std::max(before - drop, 0.0);
    points.push_back({reading_at(grid, period, layer, spot, cubic), spot, nodes, shares});
  };
  const auto takes_mean = [&](std::size_t i) {
    return i >= 3 && i + 3 < spots.size() && logs[i + 2] - logs[i - 2] < longest_mean;
  };
  for (std::size_t i = 0; i < spots.size(); ++i) {
    if (!takes_mean(i)) add(spots[i], {i, 1}, {1});
    if (i == 0 || !(takes_mean(i - 1) || takes_mean(i) || takes_mean(i + 1) || takes_mean(i + 2)))
      continue;
    // The panels of the cell above node i.
    std::vector<double> ends{0};
    const auto first = std::ranges::upper_bound(spots, spots[i] - drop);
    for (auto node = first; node != spots.end() && *node + drop < spots[i + 1]; ++node)
      ends.push_back(
          std::clamp(place_of(logs, {i - 1, cubic}, logs[i] + std::log((*node + drop) / spots[i])) -
                         static_cast<double>(i),
                     0.0, 1.0));
    ends.push_back(1);
    for (std::size_t panel = 1; panel < ends.size(); ++panel) {
      for (std::size_t g = 0; g < points_per_panel; ++g) {
        std::array<double, cubic> shares =
            cardinals(std::lerp(ends[panel - 1], ends[panel], (1 + rule.nodes[g]) / 2));
        double above_node = 0;
        for (std::size_t k = 0; k < cubic; ++k) {
          above_node += shares[k] * (logs[i - 1 + k] - logs[i]);
          shares[k] *=
              takes_mean(i - 1 + k) ? rule.weights[g] / 2 * (ends[panel] - ends[panel - 1]) : 0;
        }
        add(spots[i] * std::exp(above_node), {i - 1, cubic}, shares);
      }
    }
  }
  return points;
}

}  // namespace heston_rg::detail::pde

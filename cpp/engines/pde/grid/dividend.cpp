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
constexpr std::size_t most_runs_kept = 50'000;  // About 12 MB.

/// The weights of cubic interpolation at a share t of the way between the middle two of four even
/// nodes.
std::array<double, cubic> cardinals(double t) {
  return {-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2, -(t + 1) * t * (t - 2) / 2,
          (t + 1) * t * (t - 1) / 6};
}

/// One point of the quadrature.
struct DropPoint {
  Reading after{};
  double spot{};   ///< After the drop.
  Window nodes{};  ///< Those that take a share of the value read.
  std::array<double, cubic> shares{};
};

std::vector<DropPoint> drop_points(const LayeredGrid& grid, std::size_t period, std::size_t layer,
                                   double drop) {
  const std::vector<double>& spots = grid.mesh.spots;
  const std::vector<double>& logs = grid.mesh.log_spots;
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

void add_to_run(Drop::Run& run, const DropPoint& point, double share) {
  const Stencil& stencil = point.after.stencil;
  if (run.weights.empty()) run.first = stencil.window.first;
  const std::size_t earlier = run.first - std::min(run.first, stencil.window.first);
  run.first -= earlier;
  for (std::vector<double>* row : {&run.weights, &run.by_drop}) {
    row->insert(row->begin(), earlier, 0.0);
    row->resize(std::max(row->size(), stencil.window.end() - run.first));
  }
  for (std::size_t i = stencil.window.first; i < stencil.window.end(); ++i) {
    run.weights[i - run.first] += share * stencil.of(0, i);
    if (point.spot > 0) run.by_drop[i - run.first] -= share * stencil.of(1, i) / point.spot;
  }
}

Drop drop_of(const LayeredGrid& grid, std::size_t period, std::size_t layer, double size) {
  Drop drop{.rebates = std::vector<double>(grid.mesh.spots.size())};
  // Each node's latest run. The points of a node pass each barrier once.
  std::vector<std::size_t> latest(drop.rebates.size(), SIZE_MAX);
  for (const DropPoint& point : drop_points(grid, period, layer, size)) {
    const std::size_t back = layer - point.after.layer;
    for (std::size_t k = 0; k < point.nodes.count; ++k) {
      const std::size_t node = point.nodes.first + k;
      if (point.shares[k] == 0) continue;
      if (latest[node] == SIZE_MAX || drop.runs[latest[node]].layers_back != back) {
        latest[node] = drop.runs.size();
        drop.runs.push_back({node, back});
      }
      add_to_run(drop.runs[latest[node]], point, point.shares[k]);
      drop.rebates[node] += point.shares[k] * point.after.rebates;
    }
  }
  return drop;
}

}  // namespace

std::shared_ptr<const Drop> Drops::of(const LayeredGrid& grid, std::size_t period,
                                      std::size_t layer) {
  const Period& own = grid.layers->periods[period];
  const double size =
      grid.frame.market->cash_dividends.amounts[*own.dividend] / grid.frame.growth(own.end);
  const bool has_barrier = own.layers[layer].barriers[0] || own.layers[layer].barriers[1];
  const std::tuple key(size, has_barrier ? period : SIZE_MAX, has_barrier ? layer : 0);
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  auto drop = std::make_shared<const Drop>(drop_of(grid, period, layer, size));
  runs_kept_ += drop->runs.size();
  if (runs_kept_ <= most_runs_kept) known_.emplace(key, drop);
  return drop;
}

}  // namespace heston_rg::detail::pde

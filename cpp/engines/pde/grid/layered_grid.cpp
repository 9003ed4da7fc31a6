#include "engines/pde/grid/layered_grid.hpp"

#include <algorithm>

namespace heston_rg::detail::pde {
namespace {

std::size_t most_layers(const Layers& layers) {
  std::size_t most = 0;
  for (const Period& period : layers.periods) most = std::max(most, period.layers.size());
  return most;
}

/// Null if the spot is between the layer's barriers.
const Crossing* barrier_passed(const Layer& layer, double spot) {
  const auto& [below, above] = layer.barriers;
  if (below && spot <= below->level) return &*below;
  return above && spot >= above->level ? &*above : nullptr;
}

}  // namespace

Surfaces LayeredGrid::surfaces() const { return {most_layers(*layers), mesh, kernels->lanes}; }

Surfaces LayeredGrid::surfaces_for_gains() const {
  return {layers->has_anytime_right ? most_layers(*layers) : 0, mesh, kernels->lanes};
}

double LayeredGrid::bytes_per_copy() const {
  return static_cast<double>(sizeof(double) * most_layers(*layers) * mesh.spots.size() *
                             mesh.variances.size());
}

double LayeredGrid::log_shift(const Move& move) const {
  return std::log(mesh.spots[0]) - mesh.log_spots[0] +
         frame.log_growth((move.start + move.end) / 2);
}

std::span<const double> LayeredGrid::leverage_over(const Move& move, MeshLeverage& reader) const {
  if (leverage == nullptr) return {};
  return reader.over(*leverage, move.start, move.end, mesh.log_spots, log_shift(move));
}

Reading reading_at(const LayeredGrid& grid, std::size_t period, std::size_t layer, double spot,
                   std::size_t nodes) {
  const Mesh& mesh = grid.mesh;
  Reading reading{layer};
  while (const Crossing* crossed = barrier_passed(grid.layers_in(period)[reading.layer], spot))
    reading = {crossed->layer, reading.rebates + crossed->rebate};
  if (spot < mesh.spots[0] || spot > mesh.spots.back()) {
    // Beyond the grid the value is linear in the spot.
    const std::size_t first = spot < mesh.spots[0] ? 0 : mesh.spots.size() - 2;
    const double cell = mesh.spots[first + 1] - mesh.spots[first];
    const double share = (spot - mesh.spots[first]) / cell;
    const std::array<double, most_stencil_nodes> slope{-spot / cell, spot / cell};
    reading.stencil = {{first, 2}, {{{1 - share, share}, slope, slope}}};
    return reading;
  }
  const double point = mesh.log_spots[0] + std::log(spot / mesh.spots[0]);
  const Window allowed = mesh.corridor(grid.layers_in(period)[reading.layer]).columns;
  reading.stencil =
      log_spot_stencil(mesh.log_spots, mesh.spots,
                       window_around(mesh.log_spots, allowed, point, nodes), point, spot);
  return reading;
}

}  // namespace heston_rg::detail::pde

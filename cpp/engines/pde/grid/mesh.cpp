#include "engines/pde/grid/mesh.hpp"

#include <algorithm>
#include <numeric>

namespace heston_rg::detail::pde {
namespace {

// At level 0.
constexpr double first_cells_per_unit = 2;
constexpr double first_variance_cells = 6;
// Between two anchors, and beyond the last, there are at least the cells of so many units.
constexpr double least_units = 1.5;

double cells_per_unit(int level) { return first_cells_per_unit * std::pow(level_ratio, level); }

/// Where a barrier meets the variance 0 the value has a corner, and the order falls to about 1. So
/// above a first few levels, the nodes there gather more closely with each level.
const AxisMap& map_at(std::deque<AxisMap>& maps, int level) {
  constexpr int last_even_level = 2;
  const auto index = static_cast<std::size_t>(std::max(level - last_even_level, 0));
  while (maps.size() <= index) maps.push_back(maps.back().sharpened(level_ratio));
  return maps[index];
}

/// Whether every layer that needs solving has a barrier on this side, inside the range.
bool is_walled(const Layers& layers, double spot, Range range, std::size_t side) {
  return std::ranges::all_of(layers.periods, [&](const Period& period) {
    return std::ranges::all_of(period.layers, [&](const Layer& layer) {
      if (layer.is_flat || !layer.barriers[side]) return layer.is_flat;
      const double x = std::log(layer.barriers[side]->level / spot);
      return x > range.low && x < range.high;
    });
  });
}

}  // namespace

void Mesh::set_variances(const AxisMap& map, Range range, std::size_t count, double typical) {
  typical_variance = typical;
  const Range even{map.coordinate_of(range.low), map.coordinate_of(range.high)};
  for (std::size_t j = 0; j < count; ++j) {
    const double share = static_cast<double>(j) / static_cast<double>(count - 1);
    variances.push_back(j == 0 ? range.low : map.at(std::lerp(even.low, even.high, share)));
    variance_coordinates.push_back(variance_coordinate(variances[j], typical));
  }
}

Corridor Mesh::corridor(const Layer& layer) const {
  std::array<std::size_t, 2> ends{0, spots.size() - 1};
  Corridor corridor;
  for (std::size_t side = 0; side < 2; ++side) {
    if (!layer.barriers[side]) continue;
    const double level = layer.barriers[side]->level;
    const auto node = std::ranges::lower_bound(spots, level * (1 - 4 * same_barrier));
    // A barrier that is no node lies beyond the domain.
    if (node == spots.end() || *node > level * (1 + 4 * same_barrier)) continue;
    ends[side] = static_cast<std::size_t>(node - spots.begin());
    corridor.has_barrier[side] = true;
  }
  corridor.columns = {ends[0], ends[1] + 1 - ends[0]};
  return corridor;
}

Meshes::Meshes(const Layers& layers, const Process& process, const Frame& frame,
               const Domain& domain, const std::vector<double>& spots)
    : spot_(process.spot()),
      typical_variance_(mean_variance(process, layers.periods.back().end)),
      domain_(domain),
      spot_maps_{spot_map(layers, process, frame, domain.log_spots, spots)},
      variance_maps_{variance_map(layers, process, domain.variances)},
      watched_level_(most_watched_level(layers, frame, domain.log_spots)),
      anchors_(anchors_of(layers)) {
  for (std::size_t side = 0; side < 2; ++side) {
    is_walled_[side] = is_walled(layers, spot_, domain.log_spots, side) &&
                       (side == 0 ? anchors_.front() < 0 : anchors_.back() > 0);
  }
  // A barrier that is first watched later may have the whole domain on its far side.
  for (const Period& period : layers.periods) {
    for (const Layer& layer : period.layers) {
      const auto& [below, above] = layer.barriers;
      if ((below && std::log(below->level / spot_) >= domain.log_spots.high) ||
          (above && std::log(above->level / spot_) <= domain.log_spots.low))
        throw Unsuitable(
            "the spot is all but sure to be beyond a barrier when that is first watched");
    }
  }
}

std::vector<double> Meshes::anchors_of(const Layers& layers) const {
  const std::vector<double> barriers = barriers_in(layers, spot_, domain_.log_spots);
  return barriers.empty() ? std::vector{watched_level_} : barriers;
}

const std::vector<std::size_t>& Meshes::cells(int spot_level) const {
  if (const auto found = cells_.find(spot_level); found != cells_.end()) return found->second;
  const AxisMap& spots = map_at(spot_maps_, spot_level);
  const double density = cells_per_unit(spot_level);
  std::vector<double> ends{domain_.log_spots.low};
  ends.insert(ends.end(), anchors_.begin(), anchors_.end());
  ends.push_back(domain_.log_spots.high);
  std::vector<std::size_t> counts;
  counts.reserve(ends.size());
  for (std::size_t i = 1; i < ends.size(); ++i) {
    const double length = spots.coordinate_of(ends[i]) - spots.coordinate_of(ends[i - 1]);
    counts.push_back(static_cast<std::size_t>(std::ceil(std::max(length, least_units) * density)));
  }
  if (is_walled_[0]) counts.front() = 0;
  if (is_walled_[1]) counts.back() = 0;
  return cells_[spot_level] = std::move(counts);
}

std::size_t Meshes::columns(int spot_level) const {
  const std::vector<std::size_t>& counts = cells(spot_level);
  return std::accumulate(counts.begin(), counts.end(), std::size_t{1});
}

std::size_t Meshes::rows(int variance_level) {
  return 1 + static_cast<std::size_t>(first_variance_cells * std::pow(level_ratio, variance_level));
}

Mesh Meshes::at(int spot_level, int variance_level, const Layers& layers) const {
  const std::vector<std::size_t>& counts = cells(spot_level);
  const std::vector<double> anchors = anchors_of(layers);
  if (anchors.size() != anchors_.size())
    throw Unsuitable("a bump of today's spot moves one barrier past another");
  const double step = 1 / cells_per_unit(spot_level);
  const AxisMap& spots = map_at(spot_maps_, spot_level);
  const AxisMap& variances = map_at(variance_maps_, variance_level);
  Mesh mesh;
  const auto add = [&](double from, double to, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      mesh.spot_coordinates.push_back(from + (to - from) * static_cast<double>(i) /
                                                 static_cast<double>(count));
      mesh.log_spots.push_back(spots.at(mesh.spot_coordinates.back()));
    }
  };
  // The outer cells have the nominal length, so the domain may end a little farther out.
  double from = spots.coordinate_of(anchors[0]);
  add(from - step * static_cast<double>(counts[0]), from, counts[0]);
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    const bool is_last = i + 1 == anchors.size();
    const std::size_t count = counts[i + 1] + (is_last ? 1 : 0);
    const double to =
        is_last ? from + step * static_cast<double>(count) : spots.coordinate_of(anchors[i + 1]);
    add(from, to, count);
    mesh.log_spots[mesh.log_spots.size() - count] = anchors[i];
    from = to;
  }
  mesh.spots.reserve(mesh.log_spots.size());
  for (const double x : mesh.log_spots) mesh.spots.push_back(spot_ * std::exp(x));

  mesh.set_variances(variances, domain_.variances, rows(variance_level), typical_variance_);
  return mesh;
}

}  // namespace heston_rg::detail::pde

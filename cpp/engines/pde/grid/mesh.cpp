#include "engines/pde/grid/mesh.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "engines/pde/grid/tune.hpp"
#include "process/generator.hpp"

namespace heston_rg::detail::pde {
namespace {

// Barriers whose logs are this close share a node.
constexpr double same_barrier = 1e-9;

double cells_per_unit(int level) { return TUNE(DX, 2.5) * std::pow(level_ratio, level); }

/// The logs of the continuous barriers inside a range, in order.
std::vector<double> barriers_in(const Layers& layers, double spot, Range range) {
  std::vector<double> logs;
  for (const Period& period : layers.periods) {
    for (const Layer& layer : period.layers) {
      for (const auto& barrier : layer.barriers) {
        if (barrier) logs.push_back(std::log(barrier->level / spot));
      }
    }
  }
  std::erase_if(logs, [&](double x) { return x <= range.low || x >= range.high; });
  std::ranges::sort(logs);
  const auto are_one = [](double x, double y) { return y - x < same_barrier; };
  logs.erase(std::unique(logs.begin(), logs.end(), are_one), logs.end());
  return logs;
}

/// The width of the peak of the log spot's density after so long. Where the variance often falls to
/// 0, that is far less than the typical move.
double peak_width(const Process& process, double length) {
  const SquareRoot& variance = process.generator()->variance();
  const Piece& piece = variance.piece_at(0);
  const double move = std::sqrt(process.typical_variance(length));
  const double own_noise = std::max(std::sqrt(1 - piece.rho * piece.rho), 0.3);
  const double peak = (variance.start + piece.a * length) * own_noise / piece.sigma;
  return std::max(peak < move ? std::max(peak, move / 10) : move, least_move / 10);
}

/// Whether the value may jump at the lower level of a branch. Otherwise it only has a kink there.
bool jumps(const Layer& layer, const Branch& branch) {
  if (&branch == layer.branches.data()) return true;
  const Branch& before = *std::prev(&branch);
  const double level = branch.box[axis::spot].low;
  std::array<double, 2> paid{};
  for (const Branch* side : {&before, &branch}) {
    for (const Action& action : side->actions) {
      if (!action.amount.is_line()) return true;
      paid[side == &branch ? 1 : 0] += action.amount.intercept + action.amount.slope * level;
    }
  }
  return before.links != branch.links || std::abs(paid[1] - paid[0]) > 1e-9 * (level + std::abs(paid[0]));
}

std::vector<Cluster> spot_clusters(const Layers& layers, const Process& process, const Frame& frame,
                                   Range range, const std::vector<double>& spots) {
  const double spot = process.spot();
  const double horizon = layers.periods.back().end;
  const double whole = peak_width(process, horizon);
  std::vector<Cluster> clusters;
  clusters.reserve(spots.size());
  for (const double read : spots) clusters.push_back({std::log(read / spot), TUNE(WS, 1) * whole});
  // A level matters less the farther it is from the forward, and more the sooner it is watched.
  const auto add = [&](double level, double date, double width) {
    const double centre = std::log(level / spot) - frame.log_growth(date);
    const double distance = std::abs(std::log(level / spot) - frame.carry_until(date));
    if (centre > range.low && centre < range.high)
      clusters.push_back({centre, std::hypot(width, TUNE(WD, 0.04) * distance)});
  };
  for (const Period& period : layers.periods) {
    const double peak = peak_width(process, period.end);
    const double blur = std::sqrt(
        peak * peak_width(process, std::max(period.end - period.start, period.end / 1000)));
    double last = 0;
    for (const Layer& layer : period.layers) {
      for (const Branch& branch : layer.branches) {
        const double level = branch.box[axis::spot].low;
        if (level > 0 && level != std::exchange(last, level))
          add(level, period.end, (jumps(layer, branch) ? TUNE(WL, 0.4) * std::pow((period.end - period.start) / horizon + 1e-4, TUNE(WP, 0)) : TUNE(WK, 1)) * blur);
      }
    }
  }
  const std::vector<double> barriers = barriers_in(layers, spot, range);
  for (std::size_t i = 0; i < barriers.size(); ++i) {
    double width = std::hypot(TUNE(WB, 0.3) * whole, TUNE(WBD, 0.05) * barriers[i]);
    if (i > 0) width = std::min(width, (barriers[i] - barriers[i - 1]) / 2);
    if (i + 1 < barriers.size()) width = std::min(width, (barriers[i + 1] - barriers[i]) / 2);
    clusters.push_back({barriers[i], width});
  }
  return clusters;
}

std::vector<Cluster> variance_clusters(const Process& process, double horizon, Range range) {
  const double start = process.variance_today();
  const double typical = process.typical_variance(horizon) / horizon;
  return {{range.low, TUNE(WV, 0.5) * std::max(std::min(start, typical), typical / 4)}};
}

/// The log of the level at which the value jumps on the most dates, if that is more than one and it
/// keeps its place on the mesh. Else 0.
double most_watched_level(const Layers& layers, const Frame& frame, Range range) {
  std::map<double, int> counts;
  for (const Period& period : layers.periods) {
    for (const Layer& layer : period.layers) {
      for (const Branch& branch : layer.branches) {
        if (branch.box[axis::spot].low > 0 && !frame.moves && jumps(layer, branch)) ++counts[branch.box[axis::spot].low];
      }
    }
  }
  const auto most = std::ranges::max_element(counts, {}, &std::pair<const double, int>::second);
  const double level = most == counts.end() || most->second < TUNE(MOST, 2) ? 0 : std::log(most->first / frame.market->spot);
  return level > range.low && level < range.high ? level : 0;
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

Frame frame_of(const Layers& layers, const Process& process) {
  const double horizon = layers.periods.back().end;
  const Range carry = carry_range(process.market(), horizon);
  const bool is_free = barriers_in(layers, process.spot(), {-HUGE_VAL, HUGE_VAL}).empty();
  return {&process.market(),
          is_free && carry.high - carry.low > TUNE(FM, 0.5) * peak_width(process, horizon)};
}

Meshes::Meshes(const Layers& layers, const Process& process, const Frame& frame,
               const Domain& domain, const std::vector<double>& spots)
    : spot_(process.spot()),
variance_(process.variance_today()),
typical_(process.typical_variance(layers.periods.back().end) / layers.periods.back().end),
      domain_(domain),
      spots_(spot_clusters(layers, process, frame, domain.log_spots, spots), domain.log_spots, {0, TUNE(FX, 3) * process.typical_move(layers.periods.back().end)}, TUNE(CX, 0.5)),
      variances_(variance_clusters(process, layers.periods.back().end, domain.variances),
                 domain.variances, {domain.variances.low, TUNE(FV, 0.2) * (domain.variances.high - domain.variances.low)}, TUNE(CV, 2)),
      watched_(most_watched_level(layers, frame, domain.log_spots)),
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
  return barriers.empty() ? std::vector{watched_} : barriers;
}

std::vector<std::size_t> Meshes::cells(int spot_level) const {
  const double density = cells_per_unit(spot_level);
  std::vector<double> ends{domain_.log_spots.low};
  ends.insert(ends.end(), anchors_.begin(), anchors_.end());
  ends.push_back(domain_.log_spots.high);
  std::vector<std::size_t> counts;
  counts.reserve(ends.size());
  for (std::size_t i = 1; i < ends.size(); ++i) {
    const double length = spots_.coordinate_of(ends[i]) - spots_.coordinate_of(ends[i - 1]);
    counts.push_back(static_cast<std::size_t>(std::ceil(std::max(length, 1.5) * density)));
  }
  if (is_walled_[0]) counts.front() = 0;
  if (is_walled_[1]) counts.back() = 0;
  return counts;
}

std::size_t Meshes::columns(int spot_level) const {
  const std::vector<std::size_t> counts = cells(spot_level);
  return std::accumulate(counts.begin(), counts.end(), std::size_t{1});
}

std::size_t Meshes::rows(int variance_level) {
  return static_cast<std::size_t>(std::lround(TUNE(NV, 8) * std::pow(level_ratio, variance_level)));
}

Mesh Meshes::at(int spot_level, int variance_level, const Layers& layers) const {
  const std::vector<std::size_t> counts = cells(spot_level);
  const std::vector<double> anchors = anchors_of(layers);
  if (anchors.size() != anchors_.size())
    throw Unsuitable("a bump of today's spot moves one barrier past another");
  const double step = 1 / cells_per_unit(spot_level);
  Mesh mesh;
  const auto add = [](const AxisMap& map, Range coordinates, std::size_t count,
                      std::vector<double>& nodes, std::vector<double>& even) {
    const double cell = (coordinates.high - coordinates.low) / static_cast<double>(count);
    for (std::size_t i = 0; i < count; ++i) nodes.push_back(map.at(even.emplace_back(coordinates.low + cell * static_cast<double>(i))));
  };
  // The outer cells have the nominal length, so the domain may end a little farther out.
  const bool is_between = watched_ != 0 && anchors[0] == watched_ && barriers_in(layers, spot_, domain_.log_spots).empty();
  double from = spots_.coordinate_of(anchors[0]) - (is_between ? TUNE(OFF, 0.5) * step : 0);
  add(spots_, {from - step * static_cast<double>(counts[0]), from}, counts[0], mesh.log_spots, mesh.spot_coordinates);
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    const bool is_last = i + 1 == anchors.size();
    const std::size_t count = counts[i + 1] + (is_last ? 1 : 0);
    const double to =
        is_last ? from + step * static_cast<double>(count) : spots_.coordinate_of(anchors[i + 1]);
    add(spots_, {std::exchange(from, to), to}, count, mesh.log_spots, mesh.spot_coordinates);
    if (!is_between) mesh.log_spots[mesh.log_spots.size() - count] = anchors[i];
  }
  mesh.spots.reserve(mesh.log_spots.size());
  for (const double x : mesh.log_spots) mesh.spots.push_back(spot_ * std::exp(x));

  const auto [low, high] = domain_.variances;
  add(variances_, {variances_.coordinate_of(low), variances_.coordinate_of(high)},
      rows(variance_level) - 1, mesh.variances, mesh.variance_coordinates);
  mesh.variances.front() = low;
  mesh.variances.push_back(high);
  mesh.variance_coordinates.push_back(variances_.coordinate_of(high));
  mesh.variance_today = variances_.coordinate_of(variance_);
  if (TUNE(PW, 0.5) != 0) {
    const auto y = [&](double v) { return std::pow(v + TUNE(PA, 2) * typical_, TUNE(PW, 0.5)); };
    for (std::size_t j = 0; j < mesh.variances.size(); ++j) mesh.variance_coordinates[j] = y(mesh.variances[j]);
    mesh.variance_today = y(variance_);
  }
  return mesh;
}

}  // namespace heston_rg::detail::pde

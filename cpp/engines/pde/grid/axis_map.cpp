#include "engines/pde/grid/axis_map.hpp"

#include <algorithm>

namespace heston_rg::detail::pde {
namespace {

constexpr double table_step = 0.25;
constexpr int steps_beyond = 9;
// The clusters are taken from the narrowest on. One is dropped if those before it make the cells at
// its centre at most this much longer than it would.
constexpr double covered = 1.4;

}  // namespace

AxisMap::AxisMap(std::vector<Cluster> clusters, Range range, Cluster bulk, double thinning)
    : range_(range), bulk_(bulk), thinning_(thinning) {
  std::ranges::stable_sort(clusters, {}, &Cluster::width);
  for (const Cluster& cluster : clusters) {
    if (clusters_.empty() || cluster.is_singular || slope(cluster.centre) > covered * cluster.width)
      clusters_.push_back(cluster);
  }
  double point = range.low;
  for (int i = 0; i < steps_beyond; ++i) point = advance(point, -table_step);
  for (int beyond = 0; beyond <= steps_beyond; point = advance(point, table_step)) {
    points_.push_back(point);
    slopes_.push_back(slope(point));
    if (point > range.high) ++beyond;
  }
}

AxisMap AxisMap::sharpened(double factor) const {
  if (std::ranges::none_of(clusters_, &Cluster::is_singular)) return *this;
  std::vector<Cluster> clusters = clusters_;
  for (Cluster& cluster : clusters) cluster.width /= cluster.is_singular ? factor : 1;
  return {std::move(clusters), range_, bulk_, thinning_};
}

// A smooth minimum, over the clusters, of the slope that each would have alone.
double AxisMap::slope(double point) const {
  double sum = 0;
  for (const auto& [centre, width, is_singular] : clusters_) {
    const double square = width * width + (point - centre) * (point - centre);
    sum += 1 / (square * square);
  }
  const double far = (point - bulk_.centre) * (point - bulk_.centre);
  return (1 + thinning_ * far / (far + bulk_.width * bulk_.width)) / std::sqrt(std::sqrt(sum));
}

// One step of Runge and Kutta's classical method.
double AxisMap::advance(double point, double step) const {
  const double first = slope(point);
  const double second = slope(point + step / 2 * first);
  const double third = slope(point + step / 2 * second);
  return point + step / 6 * (first + 2 * second + 2 * third + slope(point + step * third));
}

double AxisMap::at(double coordinate) const {
  const double place = coordinate / table_step;
  const auto i =
      static_cast<std::size_t>(std::clamp(place, 0.0, static_cast<double>(points_.size() - 2)));
  const double t = place - static_cast<double>(i);
  const double rise = points_[i + 1] - points_[i];
  const double bend =
      std::lerp(slopes_[i] * table_step - rise, rise - slopes_[i + 1] * table_step, t);
  return points_[i] + t * (rise + (1 - t) * bend);
}

double AxisMap::coordinate_of(double point) const {
  const auto next = std::upper_bound(points_.begin() + 1, points_.end() - 1, point);
  double coordinate = table_step * static_cast<double>(next - points_.begin());
  for (int i = 0; i < 6; ++i) {
    const double reached = at(coordinate);
    coordinate -= (reached - point) / slope(reached);
  }
  return coordinate;
}

}  // namespace heston_rg::detail::pde

#include "language/poles.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "language/today.hpp"

namespace heston_rg::detail {
namespace {

constexpr double line_deviations = 5;  // Each way.
constexpr std::size_t line_points = 65;
constexpr std::size_t zoom_points = 9;  // On two cells, so each look is four times closer.
constexpr int zooms = 12;               // They place a pole to 1e-8 of a deviation.
constexpr double nearest_distance = 1e-6;
// From a power of 1/2 on, the square of a pole has no integral.
constexpr double least_pole_power = 0.49;

/// A path, shifted by any number of standard deviations. Odd lines shift odd assets the other way.
class PathLine {
 public:
  PathLine(const TablePayoff& payoff, const TablePath& start, const Dynamics& today, bool is_odd,
           bool variance_varies)
      : payoff_(&payoff), start_(&start), variance_slope_(variance_varies ? 0.5 : 0) {
    const double last = payoff.times().back();
    for (const double time : payoff.times()) {
      for (std::size_t asset = 0; asset < today.asset_count(); ++asset) {
        const double sign = is_odd && asset % 2 == 1 ? -1 : 1;
        slopes_.push_back(sign * typical_move(today.asset(asset), last) * std::sqrt(time / last));
      }
    }
  }

  [[nodiscard]] TablePath path_at(double shift) const {
    TablePath path = *start_;
    const double variance_factor = std::exp(variance_slope_ * shift);
    for (std::size_t i = 0; i < slopes_.size(); ++i) {
      if (slopes_[i] == 0) continue;
      path.spots[i] *= std::exp(slopes_[i] * shift);
      path.variances[i] *= variance_factor;
    }
    return path;
  }

  /// For each three points in a row, the second difference of the payoff, summed over its outputs.
  /// It is 0 where the payoff is undefined, or the difference is only rounding.
  [[nodiscard]] std::vector<double> roughness(double first, double step, std::size_t points) const {
    std::vector<TablePath> paths;
    paths.reserve(points);
    for (std::size_t i = 0; i < points; ++i)
      paths.push_back(path_at(first + step * static_cast<double>(i)));
    const std::vector<double> amounts = payoff_->amounts(paths);
    const std::size_t outputs = amounts.size() / points;
    std::vector<double> sums(points - 2);
    for (std::size_t i = outputs; i + outputs < amounts.size(); ++i) {
      const double bend = std::abs(amounts[i - outputs] - 2 * amounts[i] + amounts[i + outputs]);
      if (std::isfinite(bend) && bend > 1e-9 * std::abs(amounts[i])) sums[i / outputs - 1] += bend;
    }
    return sums;
  }

 private:
  const TablePayoff* payoff_;
  const TablePath* start_;
  double variance_slope_;
  std::vector<double> slopes_;  // Of the log spots.
};

/// Closes in on the roughest point within a step. A kink or a smooth bend soon fades.
std::optional<double> roughest_point(const PathLine& line, double centre, double step,
                                     double first_roughness) {
  for (int zoom = 0; zoom < zooms; ++zoom) {
    const double first = centre - step;
    step *= 2.0 / (zoom_points - 1);
    const std::vector<double> roughness = line.roughness(first - step, step, zoom_points + 2);
    const auto roughest = std::ranges::max_element(roughness);
    if (*roughest < first_roughness / 8) return std::nullopt;
    centre = first + step * static_cast<double>(roughest - roughness.begin());
  }
  return centre;
}

/// The least power at which the roughness grows over two decades, on its steeper side.
double pole_power(const PathLine& line, double pole) {
  double power = 0;
  for (const double side : {-nearest_distance, nearest_distance}) {
    const auto at = [&](double times) {
      return line.roughness(pole + times * side, times * side, 3)[0];
    };
    const double middle = at(10);
    if (middle == 0) continue;
    power = std::max(power, std::log10(std::min(at(1) / middle, middle / at(100))));
  }
  return power;
}

}  // namespace

std::optional<Pole> find_pole(const TablePayoff& payoff, std::span<const TablePath> starts,
                              const Dynamics& today, bool variance_varies) {
  constexpr double step = 2 * line_deviations / (line_points - 1);
  for (std::size_t k = 0; k < starts.size(); ++k) {
    const PathLine line(payoff, starts[k], today, k % 2 == 1, variance_varies);
    std::vector<double> roughness = line.roughness(-line_deviations, step, line_points);
    // A jump may be rougher than a pole at first sight, so two places are tried.
    for (int place = 0; place < 2; ++place) {
      const auto roughest = std::ranges::max_element(roughness);
      const auto index = roughest - roughness.begin();
      if (*roughest == 0) break;
      const double centre = -line_deviations + step * static_cast<double>(index + 1);
      const std::optional<double> point = roughest_point(line, centre, step, *roughest);
      if (const double power = point ? pole_power(line, *point) : 0; power >= least_pole_power) {
        const std::vector<double> spots = line.path_at(*point).spots;
        return {{power, spots[spots.size() - today.asset_count()] / spots[0]}};
      }
      std::fill(roughest - std::min<std::ptrdiff_t>(index, 2),
                roughest + std::min<std::ptrdiff_t>(roughness.end() - roughest, 3), 0.0);
    }
  }
  return std::nullopt;
}

}  // namespace heston_rg::detail

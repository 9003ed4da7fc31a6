#include "engines/monte_carlo/tails/poles.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "program/analysis/path_lines.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t line_points = 65;
// Each zoom spreads its points over two cells of the last, and so looks four times closer. All
// zooms together place a pole to 1e-8 of a standard deviation.
constexpr std::size_t zoom_points = 9;
constexpr int zooms = 12;
constexpr double nearest_distance = 1e-6;
// From a power of 1/2 on, the square of a pole has no integral.
constexpr double least_pole_power = 0.49;

/// A payoff along a line of paths.
struct PayoffOnLine {
  const TablePayoff* payoff;
  PathLine line;

  /// For each three points in a row, the second difference of the payoff, summed over its outputs.
  /// It is 0 where the payoff is undefined, or the difference is only rounding.
  [[nodiscard]] std::vector<double> roughness(double first, double step, std::size_t points) const {
    std::vector<TablePath> paths;
    paths.reserve(points);
    for (std::size_t i = 0; i < points; ++i)
      paths.push_back(line.at(first + step * static_cast<double>(i)));
    const std::vector<double> amounts = payoff->amounts(paths);
    const std::size_t outputs = amounts.size() / points;
    std::vector<double> sums(points - 2);
    for (std::size_t i = outputs; i + outputs < amounts.size(); ++i) {
      const double bend = std::abs(amounts[i - outputs] - 2 * amounts[i] + amounts[i + outputs]);
      if (std::isfinite(bend) && bend > 1e-9 * std::abs(amounts[i])) sums[i / outputs - 1] += bend;
    }
    return sums;
  }
};

/// Zooms in on the roughest point within a step of the centre. It gives up if the roughness fades,
/// as that of a kink or of a smooth bend soon does.
std::optional<double> roughest_point(const PayoffOnLine& along_line, double centre, double step,
                                     double first_roughness) {
  for (int zoom = 0; zoom < zooms; ++zoom) {
    const double first = centre - step;
    step *= 2.0 / (zoom_points - 1);
    const std::vector<double> roughness = along_line.roughness(first - step, step, zoom_points + 2);
    const auto roughest = std::ranges::max_element(roughness);
    if (*roughest < first_roughness / 8) return std::nullopt;
    centre = first + step * static_cast<double>(roughest - roughness.begin());
  }
  return centre;
}

/// The order of a pole: the lesser power at which the roughness grows over two decades of distance,
/// on whichever side is steeper.
double pole_power(const PayoffOnLine& along_line, double pole) {
  double power = 0;
  for (const double side : {-nearest_distance, nearest_distance}) {
    const auto at = [&](double times) {
      return along_line.roughness(pole + times * side, times * side, 3)[0];
    };
    const double middle = at(10);
    if (middle == 0) continue;
    power = std::max(power, std::log10(std::min(at(1) / middle, middle / at(100))));
  }
  return power;
}

double growth_on(const TablePath& path, const Process& today) {
  return path.spots[path.spots.size() - today.asset_count()] / path.spots[0];
}

/// Climbs the payoff by moving the log returns of a path, each measured in standard deviations.
class Climber {
 public:
  using Moves = std::vector<double>;

  Climber(const TablePayoff& payoff, TablePath start, const Process& today)
      : payoff_(&payoff), start_(std::move(start)), assets_(today.asset_count()) {
    const std::vector<double>& times = payoff.times();
    for (std::size_t i = assets_; i < start_.spots.size(); ++i) {
      const double share = (times[i / assets_] - times[i / assets_ - 1]) / times.back();
      deviations_.push_back(today.asset(i % assets_).typical_move(times.back()) * std::sqrt(share));
    }
    moves_.resize(deviations_.size());
    log_size_ = log_sizes({moves_})[0];
  }

  /// Follows the gradient. True if the payoff keeps growing on ever shorter steps.
  bool climbs_to_a_pole() {
    constexpr int most_steps = 100;
    constexpr double least_gain = 0.01;
    double length = 1;
    for (int step = 0; step < most_steps && std::isfinite(log_size_); ++step) {
      const Moves direction = uphill(length / 1024);
      std::vector<Moves> trials;
      trials.reserve(trial_lengths);
      for (int k = 0; k < trial_lengths; ++k)
        trials.push_back(along(direction, std::ldexp(length, -k)));
      const std::vector<double> sizes = log_sizes(trials);
      const auto best = static_cast<int>(std::ranges::max_element(sizes) - sizes.begin());
      if (!std::isgreater(sizes[best], log_size_ + least_gain)) return false;
      moves_ = trials[best];
      log_size_ = sizes[best];
      if (std::ranges::any_of(moves_, [](double x) { return std::abs(x) > PathLine::deviations; }))
        return false;
      length = std::min(std::ldexp(length, 1 - best), 1.0);
      if (length < nearest_distance) return true;
    }
    return false;
  }

  /// A pole of order a at which k returns are pinned makes the variance infinite once 2 a reaches
  /// k.
  [[nodiscard]] std::optional<Pole> pole(const Process& today) const {
    constexpr double distance = 1000 * nearest_distance;
    const std::vector<double> near = log_sizes(each_return(distance));
    const std::vector<double> far = log_sizes(each_return(10 * distance));
    double power = 0;
    double pinned = 0;
    for (std::size_t i = 0; i < near.size(); ++i) {
      const double own = (near[i] - far[i]) / std::numbers::ln10;
      pinned += own >= least_pole_power ? 1 : 0;
      power = std::max(power, own);
    }
    if (pinned == 0 || power < least_pole_power * pinned) return std::nullopt;
    return {{power, growth_on(path_of(moves_), today)}};
  }

 private:
  static constexpr int trial_lengths = 8;

  [[nodiscard]] TablePath path_of(const Moves& moves) const {
    TablePath path = start_;
    std::vector<double> sums(assets_);
    for (std::size_t i = 0; i < moves.size(); ++i) {
      sums[i % assets_] += moves[i] * deviations_[i];
      path.spots[assets_ + i] *= std::exp(sums[i % assets_]);
    }
    return path;
  }

  /// An undefined payoff counts as 0, so that the climb avoids it.
  [[nodiscard]] std::vector<double> log_sizes(const std::vector<Moves>& all) const {
    std::vector<TablePath> paths;
    paths.reserve(all.size());
    for (const Moves& moves : all) paths.push_back(path_of(moves));
    std::vector<double> sizes = payoff_->log_sizes(paths);
    std::ranges::replace(sizes, HUGE_VAL, -HUGE_VAL);
    return sizes;
  }

  [[nodiscard]] std::vector<Moves> each_return(double shift) const {
    std::vector all(moves_.size(), moves_);
    for (std::size_t i = 0; i < all.size(); ++i) all[i][i] += shift;
    return all;
  }

  /// The direction of the gradient, with length 1, or 0 on a plateau.
  [[nodiscard]] Moves uphill(double shift) const {
    Moves slopes = log_sizes(each_return(shift));
    for (double& slope : slopes) slope = std::isfinite(slope) ? slope - log_size_ : 0;
    const double norm =
        std::sqrt(std::inner_product(slopes.begin(), slopes.end(), slopes.begin(), 0.0));
    for (double& slope : slopes) slope = norm > 0 ? slope / norm : 0;
    return slopes;
  }

  [[nodiscard]] Moves along(Moves direction, double length) const {
    for (std::size_t i = 0; i < moves_.size(); ++i)
      direction[i] = moves_[i] + length * direction[i];
    return direction;
  }

  const TablePayoff* payoff_;
  TablePath start_;
  std::size_t assets_;
  std::vector<double> deviations_;
  Moves moves_;
  double log_size_{};
};

}  // namespace

std::optional<Pole> pole_uphill(const TablePayoff& payoff, TablePath start, const Process& today) {
  constexpr std::size_t most_returns =
      32;  // Each step of the climb runs the payoff once per return.
  if (start.spots.size() > most_returns + today.asset_count()) return std::nullopt;
  Climber climber(payoff, std::move(start), today);
  return climber.climbs_to_a_pole() ? climber.pole(today) : std::nullopt;
}

std::optional<Pole> pole_on_lines(const TablePayoff& payoff, std::span<const TablePath> starts,
                                  const Process& today) {
  constexpr double step = 2 * PathLine::deviations / (line_points - 1);
  for (std::size_t k = 0; k < starts.size(); ++k) {
    const PayoffOnLine along_line{&payoff, {payoff.times(), starts[k], today, k}};
    std::vector<double> roughness = along_line.roughness(-PathLine::deviations, step, line_points);
    // A jump may be rougher than a pole at first sight, so two places are tried.
    for (int place = 0; place < 2; ++place) {
      const auto roughest = std::ranges::max_element(roughness);
      const auto index = roughest - roughness.begin();
      if (*roughest == 0) break;
      const double centre = -PathLine::deviations + step * static_cast<double>(index + 1);
      const std::optional<double> point = roughest_point(along_line, centre, step, *roughest);
      if (const double power = point ? pole_power(along_line, *point) : 0;
          power >= least_pole_power)
        return {{power, growth_on(along_line.line.at(*point), today)}};
      std::fill(roughest - std::min<std::ptrdiff_t>(index, 2),
                roughest + std::min<std::ptrdiff_t>(roughness.end() - roughest, 3), 0.0);
    }
  }
  return std::nullopt;
}

}  // namespace heston_rg::detail

#include "engines/pde/grid/placement.hpp"

#include <algorithm>
#include <map>

#include "engines/pde/grid/domain.hpp"
#include "process/generator.hpp"

namespace heston_rg::detail::pde {
namespace {

constexpr double narrowest_peak = 0.01;  // As a share of the typical move.
// The carry counts as large above this share of the width of the density's peak.
constexpr double large_carry = 0.5;
// A cluster at a barrier has this share of that width.
constexpr double barrier_width = 0.3;
// A cluster is no narrower than these shares of its distance from the forward.
constexpr double least_level_width = 0.025;
constexpr double least_barrier_width = 0.08;
// A jump's cluster has the width of the peak over its own period to this power, and of the peak
// since today to the rest.
constexpr double weight_of_period = 0.8;
// Beyond so many typical moves, the cells of the log spot grow faster by this share.
constexpr double bulk_moves = 2;
constexpr double spot_thinning = 0.5;
// The same for the variance, beyond a share of its range.
constexpr double bulk_of_variances = 0.2;
constexpr double variance_thinning = 1.25;
constexpr double least_variance_level = 1e-3;  // As a share of the typical variance.

/// The width of the peak of the log spot's density after so long. Where the variance often falls to
/// 0, that is far less than the typical move.
double peak_width(const Process& process, double length) {
  constexpr double least_own_noise = 0.3;
  const SquareRoot& variance = process.generator()->variance();
  const Piece& piece = variance.piece_at(0);
  const double move = std::sqrt(process.typical_variance(length));
  const double own_noise = std::max(std::sqrt(1 - piece.rho * piece.rho), least_own_noise);
  const double leverage = std::sqrt(squared_leverage(process, length));
  const double peak = piece.sigma > 0
                          ? leverage * (variance.start + piece.a * length) * own_noise / piece.sigma
                          : move;
  return std::max(std::clamp(peak, move * narrowest_peak, move), least_move / 10);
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
  return before.links != branch.links ||
         std::abs(paid[1] - paid[0]) > 1e-9 * (level + std::abs(paid[0]));
}

/// Calls visit(period, level, whether the value jumps) for each level of each date.
template <class Visit>
void for_each_level(const Layers& layers, const Visit& visit) {
  for (const Period& period : layers.periods) {
    for (const Layer& layer : period.layers) {
      for (const Branch& branch : layer.branches) {
        if (branch.box[axis::spot].low > 0)
          visit(period, branch.box[axis::spot].low, jumps(layer, branch));
      }
    }
  }
}

}  // namespace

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

Frame frame_of(const Layers& layers, const Process& process) {
  const double horizon = layers.periods.back().end;
  const Range carry = carry_range(process.market(), horizon);
  const bool is_free = barriers_in(layers, process.spot(), {-HUGE_VAL, HUGE_VAL}).empty();
  return {&process.market(),
          is_free && carry.high - carry.low > large_carry * peak_width(process, horizon)};
}

double most_watched_level(const Layers& layers, const Frame& frame, Range range) {
  std::map<double, int> counts;
  for_each_level(layers, [&](const Period& /*period*/, double level, bool is_jump) {
    if (is_jump && !frame.moves) ++counts[level];
  });
  const auto most = std::ranges::max_element(counts, {}, &std::pair<const double, int>::second);
  const double level =
      most == counts.end() || most->second == 1 ? 0 : std::log(most->first / frame.market->spot);
  return level > range.low && level < range.high ? level : 0;
}

AxisMap spot_map(const Layers& layers, const Process& process, const Frame& frame, Range range,
                 const std::vector<double>& spots) {
  const double horizon = layers.periods.back().end;
  const double whole = peak_width(process, horizon);
  std::vector<Cluster> clusters;
  clusters.reserve(spots.size());
  for (const double spot : spots) clusters.push_back({std::log(spot / process.spot()), whole});
  // A leverage that is steep near today needs nodes at the spot sooner than any date does.
  if (const std::vector<double> knots = process.early_knots(horizon); !knots.empty())
    clusters.push_back({0, whole * std::pow(process.typical_move(knots.back()) / whole, 0.7)});
  // The carry and the variance can take the bulk of the density far from today's spot.
  const double mean = frame.carry_until(horizon) - frame.log_growth(horizon) -
                      process.typical_variance(horizon) / 2;
  if (mean > range.low && mean < range.high)
    clusters.push_back({mean, std::max(process.typical_move(horizon), whole)});
  for_each_level(layers, [&](const Period& period, double level, bool is_jump) {
    const double log_level = std::log(level / process.spot());
    const double centre = log_level - frame.log_growth(period.end);
    if (centre <= range.low || centre >= range.high) return;
    const double peak = peak_width(process, period.end);
    // The period of a cash dividend has no length, so the one before it counts.
    const Period* spreading = &period;
    while (spreading->dividend && spreading != layers.periods.data()) --spreading;
    const double own =
        peak_width(process, std::max(period.end - spreading->start, period.end / 1000));
    const double width = peak * std::pow(own / peak, is_jump ? weight_of_period : 0.5);
    clusters.push_back(
        {centre,
         std::hypot(width, least_level_width * (log_level - frame.carry_until(period.end)))});
  });
  const std::vector<double> barriers = barriers_in(layers, process.spot(), range);
  for (std::size_t i = 0; i < barriers.size(); ++i) {
    double width = std::hypot(barrier_width * whole, least_barrier_width * barriers[i]);
    if (i > 0) width = std::min(width, (barriers[i] - barriers[i - 1]) / 2);
    if (i + 1 < barriers.size()) width = std::min(width, (barriers[i + 1] - barriers[i]) / 2);
    clusters.push_back({barriers[i], width, true});
  }
  return {
      std::move(clusters), range, {0, bulk_moves * process.typical_move(horizon)}, spot_thinning};
}

AxisMap variance_map(const Layers& layers, const Process& process, Range range) {
  const double horizon = layers.periods.back().end;
  const bool has_barrier = !barriers_in(layers, process.spot(), {-HUGE_VAL, HUGE_VAL}).empty();
  const double typical = mean_variance(process, horizon);
  double width = std::clamp(process.variance_today(), typical / 4, typical) / 2;
  for (const Period& period : layers.periods) {
    for (const Layer& layer : period.layers) {
      for (const Branch& branch : layer.branches) {
        if (const double level = branch.box[axis::variance].low; level > range.low)
          width = std::min(width, level);
      }
    }
  }
  // The density may have much of its mass at, or next to, the variance 0.
  if (width < least_variance_level * typical && range.low == 0)
    throw Unsuitable("it has a level of the variance next to 0");
  return variance_map({range.low, width, has_barrier && range.low == 0}, range);
}

AxisMap variance_map(Cluster lowest, Range range) {
  return {{lowest},
          range,
          {range.low, bulk_of_variances * (range.high - range.low)},
          variance_thinning};
}

double variance_coordinate(double variance, double typical_variance) {
  return std::pow(variance + 0.8 * typical_variance, 0.4);
}

}  // namespace heston_rg::detail::pde

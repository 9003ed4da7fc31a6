#include "models/rough/short_scales.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "program/analysis/table_paths.hpp"
#include "random/source.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t paths_per_batch = 64;
constexpr std::size_t most_batches = 16;
// The most values of the payoff's nodes to compute over all paths, which takes about 20 ms.
constexpr double most_node_values = 2e6;

double uniform_at(std::uint64_t index) {
  return (static_cast<double>(mix(index) >> 11U) + 0.5) * 0x1p-53;
}

/// A normal by the method of Box and Muller.
double normal_at(std::uint64_t index) {
  return std::sqrt(-2 * std::log(uniform_at(2 * index))) *
         std::cos(2 * std::numbers::pi * uniform_at(2 * index + 1));
}

/// Paths of a constant variance, and the same paths with two kinds of disturbance.
class Disturbances {
 public:
  Disturbances(const std::vector<double>& times, const Process& process, double long_period,
               double volatility_factor)
      : times_(&times),
        process_(&process),
        long_period_(long_period),
        variance_(volatility_factor * volatility_factor * process.typical_variance(times.back()) /
                  times.back()) {}

  /// With `skew`, each short return z becomes z - skew (z^2 - 1), rescaled to the same variance.
  /// With `side`, the variance of each instant up to `until` is multiplied by a random factor of
  /// mean 1; the sides 1 and -1 give antithetic factors.
  [[nodiscard]] std::vector<TablePath> paths(std::size_t batch, double skew, double side = 0,
                                             double until = 0) const {
    const std::vector<double>& times = *times_;
    std::vector<TablePath> all;
    for (std::size_t path = batch * paths_per_batch; all.size() < paths_per_batch; ++path) {
      TablePath& table =
          all.emplace_back(TablePath{{process_->spot()}, {process_->variance_today()}});
      double log_growth = 0;
      for (std::size_t row = 1; row < times.size(); ++row) {
        const double length = times[row] - times[row - 1];
        const double z = normal_at(path * times.size() + row);
        const double own = length < long_period_ ? skew : 0;
        log_growth += (z - own * (z * z - 1)) * std::sqrt(variance_ * length / (1 + 2 * own * own));
        table.spots.push_back(std::exp(process_->log_forward(times[row]) + log_growth));
        // A rough variance is often near 0, and now and then many times its mean.
        const double level = variance_ * std::exp(2 * normal_at(~path));
        const double swing = 2 * uniform_at(~(path * times.size() + row)) - 1;
        table.variances.push_back(level * (times[row] <= until ? 1 + side * swing : 1));
      }
    }
    return all;
  }

 private:
  const std::vector<double>* times_;
  const Process* process_;
  double long_period_;
  double variance_;
};

/// Measures the payoff's nonlinearity in the variance by second differences, and returns the time
/// by which about half of it has accrued. It is empty if the payoff is linear in the variance.
std::optional<double> time_of_nonlinearity(const TablePayoff& payoff,
                                           const Disturbances& disturbances, std::size_t batches) {
  constexpr double rounding = 1e-9;
  const auto nonlinearity = [&](std::size_t batch, double until) {
    const std::vector<double> plain = payoff.amounts(disturbances.paths(batch, 0));
    const std::vector<double> up = payoff.amounts(disturbances.paths(batch, 0, 1, until));
    const std::vector<double> down = payoff.amounts(disturbances.paths(batch, 0, -1, until));
    double sum = 0;
    for (std::size_t i = 0; i < plain.size(); ++i) {
      const double second_difference = std::abs(up[i] + down[i] - 2 * plain[i]);
      if (second_difference > rounding * (std::abs(up[i]) + std::abs(down[i])))
        sum += second_difference;
    }
    return sum;
  };
  const std::span times = std::span(payoff.times()).subspan(1);
  for (std::size_t batch = 0; batch < batches; ++batch) {
    const double whole = nonlinearity(batch, times.back());
    if (whole == 0) continue;
    return *std::partition_point(times.begin(), times.end() - 1, [&](double time) {
      return nonlinearity(batch, time) < whole / 2;
    });
  }
  return {};
}

// Whether skewing the short returns changes the mean of some output significantly.
bool feels_skew(const TablePayoff& payoff, const Disturbances& disturbances, std::size_t batches,
                std::size_t outputs) {
  constexpr double skew = 0.25;
  constexpr double significant_errors = 4;
  std::vector<double> sums(outputs);
  std::vector<double> squares(outputs);
  for (std::size_t batch = 0; batch < batches; ++batch) {
    const std::vector<double> plain = payoff.amounts(disturbances.paths(batch, 0));
    const std::vector<double> skewed = payoff.amounts(disturbances.paths(batch, skew));
    for (std::size_t i = 0; i < plain.size(); ++i) {
      const double change = skewed[i] - plain[i];
      if (!std::isfinite(change)) continue;
      sums[i % outputs] += change;
      squares[i % outputs] += change * change;
    }
  }
  return !std::ranges::equal(sums, squares, [](double sum, double square) {
    return std::abs(sum) <= significant_errors * std::sqrt(square);
  });
}

ShortScale shortest_realised_variance(const Graph& graph) {
  ShortScale shortest{.is_variance = true, .window = HUGE_VAL};
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.op == Op::realised_variance && node.date - node.numbers[0] < shortest.window)
      shortest = {true, node.date, node.date - node.numbers[0]};
  }
  return shortest;
}

}  // namespace

std::optional<ShortScale> short_scale_of(const TermSheet& sheet, const Process& process,
                                         double long_period) {
  const TablePayoff payoff(sheet, 1, false, 1);
  const std::vector<double>& times = payoff.times();
  if (times.size() == 1) return {};
  const Disturbances disturbances(times, process, long_period, 1);
  const auto batches = static_cast<std::size_t>(
      std::clamp<double>(most_node_values / paths_per_batch / sheet.graph.size(), 1, most_batches));
  if (payoff.reads_instant_variance()) {
    if (const auto time = time_of_nonlinearity(payoff, disturbances, batches))
      return ShortScale{true, *time};
  }
  const ShortScale window = shortest_realised_variance(sheet.graph);
  if (window.window < HUGE_VAL && time_of_nonlinearity(payoff, disturbances, batches))
    return window;
  double shortest = HUGE_VAL;
  for (std::size_t row = 1; row < times.size(); ++row)
    shortest = std::min(shortest, times[row] - times[row - 1]);
  if (shortest >= long_period) return {};
  // A strike far from the money is reached only at a higher volatility.
  for (const double volatility_factor : {1.0, 2.5}) {
    if (feels_skew(payoff, {times, process, long_period, volatility_factor}, batches,
                   sheet.outputs))
      return ShortScale{false, shortest};
  }
  return {};
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/controls/control_set.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engines/monte_carlo/compiler/code.hpp"

namespace heston_rg::detail {
namespace {

// On a log sum that varies less, a wave would only magnify rounding.
constexpr double least_sum_deviation = 1e-8;
constexpr double largest_log_level = 200;

}  // namespace

double wave_frequency(std::size_t wave) {
  constexpr std::array<double, most_wave_bands> lowest{0.7, 3.5};
  return lowest[wave / waves_per_band] * static_cast<double>(1 + wave % waves_per_band);
}

double Spread::level() const {
  const double log_mean = centre + deviation * deviation / 2;
  return std::exp(std::clamp(log_mean, -largest_log_level, largest_log_level));
}

Spread spread_of(const LogSum& sum, const Process& model) {
  const Process& process = model.asset(sum.asset);
  const std::vector<double> weights = variance_weights(sum);
  double centre = sum.shift;
  double variance = 0;
  for (std::size_t j = 0; j < sum.dates.size(); ++j) {
    const double total = process.typical_variance(sum.dates[j]);
    variance += weights[j] * total;
    centre += sum.weights[j] * (process.log_forward(sum.dates[j]) - total / 2);
  }
  if (sum.density > 0) {
    const double weight = sum.density * sum.end;
    variance = weight * weight * process.typical_variance(sum.end / 3);
    centre += weight * (process.log_forward(sum.end / 2) - process.typical_variance(sum.end) / 4);
  }
  return {centre, std::max(std::sqrt(std::max(variance, 0.0)), least_sum_deviation)};
}

ControlSet::ControlSet(Graph& graph, const Process& today, const Reduction& reduction,
                       double payment)
    : graph_(&graph), today_(&today), reduction_(reduction) {
  if (!reduction.weighs_paths) return;
  means.add_line(add(graph.constant(1)), means.add_underlying({log_spot(payment, payment)}),
                 {0, 1});
}

bool ControlSet::takes_controls(const LogSum& sum) const {
  return reduction_.controls && today_->asset(sum.asset).typical_variance(sum.payment) >
                                    least_sum_deviation * least_sum_deviation;
}

std::size_t ControlSet::add(NodeId node) {
  nodes_.push_back(node);
  return std::exchange(rows_, rows_ + rows_of((*graph_)[node]));
}

NodeId ControlSet::waves(const Member& member, Normal law, std::size_t first) {
  const auto [centre, deviation] = member.spread;
  for (std::size_t k = 0; k < waves_per_band; ++k) {
    means.add_power(rows_ + 2 * k, member.underlying, {0, wave_frequency(first + k) / deviation},
                    centre, member.weight);
  }
  return graph_->add({Op::waves,
                      {law.mean, law.variance, no_node},
                      0,
                      {wave_frequency(first) / deviation, centre}});
}

NodeId ControlSet::scaled_power(const Member& member, Normal law, std::size_t row) {
  const auto [centre, deviation] = member.spread;
  const double power = reduction_.power;
  means.add_power(row, member.underlying, power, centre, member.weight / (power * deviation));
  return moment(*graph_, law, power, -power * centre - std::log(power * deviation));
}

void ControlSet::add_functions_of(const LogSum& sum, Normal law, std::size_t bands) {
  if (!takes_controls(sum)) return;
  const Member member{means.add_underlying({sum}), spread_of(sum, *today_), 1};
  for (std::size_t band = 0; band < bands; ++band) add(waves(member, law, band * waves_per_band));
  if (reduction_.power > 0) add(scaled_power(member, law, rows_));
}

void ControlSet::add_pooled_functions_of(std::vector<LogSum> sums) {
  std::erase_if(sums, [&](const LogSum& sum) { return !takes_controls(sum); });
  if (sums.empty()) return;
  Graph& graph = *graph_;
  constexpr std::size_t wave_rows = 2 * waves_per_band;
  const double share = 1 / static_cast<double>(sums.size());
  std::vector totals(wave_rows + (reduction_.power > 0 ? 1 : 0), graph.constant(0));
  const auto pool = [&](std::size_t row, NodeId value) {
    totals[row] = graph.apply(Op::add, totals[row], value);
  };
  for (const LogSum& sum : sums) {
    const Member member{means.add_underlying({sum}), spread_of(sum, *today_), share};
    const Normal law = realised(graph, sum);
    const NodeId band = waves(member, law, 0);
    for (std::size_t row = 0; row < wave_rows; ++row) pool(row, graph.part(band, row));
    if (reduction_.power > 0) pool(wave_rows, scaled_power(member, law, rows_ + wave_rows));
  }
  for (const NodeId total : totals) add(graph.affine(share, total));
}

void ControlSet::add_average(const Underlying& average, NodeId value) {
  if (!takes_controls(average.sum) || reduction_.power < 1) return;
  const Spread spread = spread_of(average.sum, *today_);
  const double scale = 1 / (spread.level() * spread.deviation);
  means.add_line(add(graph_->affine(scale, value)), means.add_underlying(average), {scale, 0});
}

void ControlSet::add_option_sum(const OptionSum& sum) {
  double variance = 0;
  for (const auto& [logs, payoff] : sum.options) {
    if (!takes_controls(logs) || (payoff.lines.back().slope != 0 && reduction_.power < 1)) return;
    const Spread spread = spread_of(logs, *today_);
    const auto at = [&spread, &pieces = payoff](double deviations) {
      const double x = Spread{spread.centre + deviations * spread.deviation, 0}.level();
      return pieces.line_at(x).at(x);
    };
    const auto [least, most] = std::minmax({at(-2), at(0), at(2)});
    variance += std::pow((most - least) / 3, 2);
  }
  if (variance == 0 || !std::isfinite(variance)) return;
  const double scale = 1 / std::sqrt(variance);
  const std::size_t row = add(graph_->affine(scale, sum.node, -scale * sum.constant));
  for (const auto& [logs, payoff] : sum.options) {
    const KnownMeans::Index underlying = means.add_underlying({logs});
    const auto [line, legs] = legs_of(payoff, -1);
    means.add_line(row, underlying, {scale * line.slope, scale * line.intercept});
    for (const auto& [side, strike, own] : legs) {
      means.add_put(row, underlying, {side, strike, {scale * own.slope, scale * own.intercept}});
      ++summed_puts_;
    }
  }
}

}  // namespace heston_rg::detail

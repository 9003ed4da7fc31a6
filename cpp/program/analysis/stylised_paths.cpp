#include "program/analysis/stylised_paths.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

std::vector<Movers> groups_of(const Process& today) {
  std::vector<Movers> groups(1);
  for (std::size_t bit = 1; bit < today.asset_count(); bit *= 2) {
    groups.push_back({bit, 0});
    groups.push_back({bit, bit});
  }
  return groups;
}

double StylisedPath::observe(const Node& node, const Process& today) const {
  const auto spot = [&](double t) {
    return std::exp(today.asset(node.asset).log_forward(t) +
                    (t > 0 && movers.has(node.asset) ? shape(t) : 0));
  };
  if (node.op == Op::spot) return spot(node.date);
  if (node.op == Op::variance || node.op == Op::realised_variance) return variance;
  const double start = node.numbers[0];
  const auto [low, high] =
      std::minmax({spot(start), spot((start + node.date) / 2), spot(node.date)});
  if (is_window_extreme(node.op)) return node.op == Op::lowest ? low : high;
  if (node.op == Op::touch) return low <= node.numbers[1] || high >= node.numbers[2] ? 1.0 : 0.0;
  return node.op == Op::average ? (low + high) / 2 : std::log(low * high) / 2;
}

StylisedPath zigzag(const std::vector<double>& dates, double variance, Movers movers,
                    double swing) {
  return {variance, movers, [dates, swing](double t) {
            return (std::ranges::lower_bound(dates, t) - dates.begin()) % 2 == 0 ? swing : 0;
          }};
}

TypicalMotion::TypicalMotion(const TermSheet& sheet, const Process& today)
    : horizon(sheet.events.back().date),
      move(today.typical_move(horizon)),
      variance(move * move / horizon),
      dates(spot_dates(sheet.graph)) {}

StylisedPath TypicalMotion::returns() const {
  const double swing = move / std::sqrt(std::max(static_cast<double>(dates.size()), 1.0));
  return zigzag(dates, 2 * variance, {}, swing);
}

PerNode<double> values_on(const Graph& graph, const Process& today, const StylisedPath& path) {
  return evaluate(graph, [&](const Node& node) { return path.observe(node, today); });
}

std::vector<double> outputs_of(const TermSheet& sheet, const PerNode<double>& values) {
  std::vector<double> totals(sheet.outputs);
  std::vector<bool> ended(sheet.outputs);
  double shared = 0;  // What has been paid to all living outputs alike. It spares a loop per event.
  std::size_t living = sheet.outputs;
  for (const Event& event : sheet.events) {
    const bool redeems = event.kind == EventKind::redeem;
    if (!redeems && event.amounts.size() == 1) {
      shared += values[event.amounts[0]];
      continue;
    }
    if (living == 0 || (event.conditions.size() == 1 && values[event.conditions[0]] == 0)) continue;
    for (std::size_t i = 0; i < sheet.outputs; ++i) {
      if (ended[i] || (redeems && values[entry(event.conditions, i)] == 0)) continue;
      totals[i] += values[entry(event.amounts, i)] + (redeems ? shared : 0);
      ended[i] = redeems;
      living -= redeems ? 1 : 0;
    }
  }
  for (std::size_t i = 0; i < sheet.outputs; ++i) totals[i] += ended[i] ? 0 : shared;
  return totals;
}

std::vector<double> outputs_on(const TermSheet& sheet, const Process& today,
                               const StylisedPath& path) {
  return outputs_of(sheet, values_on(sheet.graph, today, path));
}

std::vector<std::optional<double>> typical_changes(const TermSheet& sheet, const Process& today) {
  const TypicalMotion typical(sheet, today);
  const std::vector<double> flat = outputs_on(sheet, today, typical.flat());
  std::vector<std::optional<double>> changes(sheet.outputs);
  const auto compare = [&](const std::vector<double>& moved, double deviations) {
    for (std::size_t i = 0; i < moved.size(); ++i) {
      const double change = std::abs(moved[i] - flat[i]) / deviations;
      if (change > changes[i].value_or(0) && change < HUGE_VAL) changes[i] = change;
    }
  };
  for (const double deviations : {-8, -3, -1, 1, 3, 8}) {
    const double end = std::clamp(deviations * typical.move, -widest_log_move, widest_log_move);
    for (const Movers movers : groups_of(today)) {
      const auto line = [&](double t) { return end * t / typical.horizon; };
      compare(outputs_on(sheet, today, {typical.variance, movers, line}), std::abs(deviations));
    }
  }
  compare(outputs_on(sheet, today, typical.returns()), 1);
  return changes;
}

}  // namespace heston_rg::detail

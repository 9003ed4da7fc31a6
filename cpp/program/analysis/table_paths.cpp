#include "program/analysis/table_paths.hpp"

#include <algorithm>
#include <cmath>

#include "execution/interrupt.hpp"
#include "program/analysis/stylised_paths.hpp"

namespace heston_rg::detail {
namespace {

bool reads_path(Op op) {
  return op == Op::spot || op == Op::variance || op == Op::record || is_window(op);
}

}  // namespace

TablePayoff::TablePayoff(const TermSheet& sheet, std::size_t assets, bool joint,
                         std::size_t watched_times)
    : sheet_(&sheet), assets_(assets), joint_(joint), rows_(sheet.graph) {
  const Graph& graph = sheet.graph;
  double last_watched = 0;
  for (const Node& node : graph.nodes()) {
    if (!reads_path(node.op)) continue;
    times_.push_back(node.date);
    if (node.op == Op::variance || node.op == Op::record) reads_instant_variance_ = true;
    if (node.op == Op::realised_variance) sums_variance_ = true;
    if (!is_window(node.op)) continue;
    times_.push_back(node.numbers[0]);
    last_watched = std::max(last_watched, node.date);
  }
  for (std::size_t i = 1; i < watched_times; ++i)
    times_.push_back(last_watched * static_cast<double>(i) / static_cast<double>(watched_times));
  std::ranges::sort(times_);
  times_.erase(std::unique(times_.begin(), times_.end()), times_.end());
  const auto row_at = [&](double time) {
    return static_cast<std::size_t>(std::ranges::lower_bound(times_, time) - times_.begin());
  };
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (reads_path(node.op)) rows_[id] = {row_at(start_of(node)), row_at(node.date)};
  }
}

double TablePayoff::observe(const Node& node, const TablePath& path) const {
  const auto [first, last] = rows_[sheet_->graph.id_of(node)];
  const std::vector<double>& table =
      node.op == Op::variance || node.op == Op::realised_variance ? path.variances : path.spots;
  const auto at = [&](std::size_t row) { return table[row * assets_ + node.asset]; };
  if (!is_window(node.op)) return at(last);
  double low = at(first);
  double high = low;
  double integral = 0;
  for (std::size_t row = first + 1; row <= last; ++row) {
    low = std::min(low, at(row));
    high = std::max(high, at(row));
    integral += (node.op == Op::log_average ? std::log(at(row)) : at(row)) *
                (times_[row] - times_[row - 1]);
  }
  if (is_window_extreme(node.op)) return node.op == Op::lowest ? low : high;
  if (node.op == Op::touch) return low <= node.numbers[1] || high >= node.numbers[2] ? 1.0 : 0.0;
  return integral / (times_[last] - times_[first]);
}

std::vector<double> TablePayoff::call_out(std::span<const TablePath> paths) const {
  // A payoff that squeezes its arrays would lose the axis of a single path.
  if (paths.size() == 1) return {call_out(std::vector(2, paths[0]))[0]};
  const Graph& graph = sheet_->graph;
  std::vector<double> spots;
  std::vector<double> variances;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (graph[id].op != Op::record) continue;
    for (const TablePath& path : paths) {
      spots.push_back(path.spots[rows_[id].last * assets_ + graph[id].asset]);
      variances.push_back(path.variances[rows_[id].last * assets_ + graph[id].asset]);
    }
  }
  std::vector<double> values(paths.size());
  sheet_->callback({.paths = paths.size(),
                    .dates = spots.size() / paths.size() / assets_,
                    .spot_data = spots.data(),
                    .variance_data = variances.data(),
                    .assets = joint_ ? std::optional(assets_) : std::nullopt,
                    .stretched = true},
                   values);
  return values;
}

PerNode<double> TablePayoff::values(const TablePath& path) const {
  poll_interrupt();
  return evaluate(sheet_->graph, [&](const Node& node) { return observe(node, path); });
}

std::vector<double> TablePayoff::amounts(std::span<const TablePath> paths) const {
  poll_interrupt();
  if (sheet_->callback && !paths.empty()) return call_out(paths);
  std::vector<double> all;
  for (const TablePath& path : paths) {
    for (const double output : outputs_of(*sheet_, values(path))) all.push_back(output);
  }
  return all;
}

std::vector<double> TablePayoff::log_sizes(std::span<const TablePath> paths) const {
  const std::vector<double> all = amounts(paths);
  std::vector<double> sizes(paths.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    double& size = sizes[i / sheet_->outputs];
    size = std::isnan(all[i]) ? HUGE_VAL : std::max(size, std::abs(all[i]));
  }
  for (double& size : sizes) size = std::log(size);
  return sizes;
}

}  // namespace heston_rg::detail

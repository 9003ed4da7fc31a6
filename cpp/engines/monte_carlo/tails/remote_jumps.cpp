#include "engines/monte_carlo/tails/remote_jumps.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "program/analysis/stylised_paths.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {
namespace {

// Even a small sample has dozens of paths that move by this many standard deviations.
constexpr double ordinary_deviations = 2;

/// Paths that drift up or down to this move with the root of time, for each group of assets.
std::vector<StylisedPath> trends(const Process& today, double variance, double horizon,
                                 double move) {
  std::vector<StylisedPath> paths;
  for (const double end : {-move, move}) {
    for (const Movers movers : groups_of(today))
      paths.push_back({variance, movers, [=](double t) { return end * std::sqrt(t / horizon); }});
  }
  return paths;
}

/// Raises a running maximum to the size of a change. A change that is not finite is ignored.
void keep_largest(double& largest, double change) {
  if (std::isfinite(change)) largest = std::max(largest, std::abs(change));
}

void keep_largest(std::vector<double>& largest, const std::vector<double>& from,
                  const std::vector<double>& to) {
  for (std::size_t i = 0; i < largest.size(); ++i) keep_largest(largest[i], to[i] - from[i]);
}

class RemoteConditions {
 public:
  RemoteConditions(const TermSheet& sheet, const std::vector<PerNode<double>>& ordinary)
      : sheet_(&sheet), ordinary_(&ordinary) {
    for (const Event& event : sheet.events) {
      if (event.kind != EventKind::redeem) continue;
      if (std::ranges::none_of(event.conditions, [&](NodeId id) { return is_remote(id); }))
        usual_redemptions_.insert(event.amounts);
    }
  }

  /// Raises each output's jump to the one that it has on this ordinary path.
  void add_jumps(const PerNode<double>& path, std::vector<double>& jumps) const {
    const std::vector<double> outputs = outputs_of(*sheet_, path);
    PerNode<double> reversed = reverse(path);
    // The first redemption would hide all later ones, so each is judged alone, by its amount.
    for (const Event& event : sheet_->events) {
      if (event.kind != EventKind::redeem) continue;
      for (const NodeId id : event.conditions) reversed[id] = std::min(reversed[id], path[id]);
      if (usual_redemptions_.contains(event.amounts)) continue;
      for (std::size_t i = 0; i < outputs.size(); ++i) {
        const NodeId id = entry(event.conditions, i);
        if (path[id] == 0 && is_remote(id))
          keep_largest(jumps[i], path[entry(event.amounts, i)] - outputs[i]);
      }
    }
    keep_largest(jumps, outputs, outputs_of(*sheet_, reversed));
  }

 private:
  [[nodiscard]] bool is_remote(NodeId id) const {
    const double first = ordinary_->front()[id];
    return is_condition(sheet_->graph[id].op) &&
           std::ranges::all_of(*ordinary_, [&](const auto& path) { return path[id] == first; });
  }

  /// The values on a path once its remote conditions are reversed. The other conditions keep their
  /// values, so one that is met anyway on some path hides the remote ones that it is made of.
  [[nodiscard]] PerNode<double> reverse(const PerNode<double>& path) const {
    const Graph& graph = sheet_->graph;
    PerNode<double> values = path;
    for (NodeId id = 0; id < graph.size(); ++id) {
      if (is_remote(id)) {
        values[id] = 1 - path[id];
      } else if (is_arithmetic(graph[id].op) && !is_condition(graph[id].op)) {
        values[id] = compute(graph[id], values);
      }
    }
    return values;
  }

  const TermSheet* sheet_;
  const std::vector<PerNode<double>>* ordinary_;
  // The amounts of the redemptions that ordinary paths can reach. A barrier has the same amount on
  // every date, so its remote dates then add no jump.
  std::set<std::vector<NodeId>> usual_redemptions_;
};

bool has_conditions(const Graph& graph) {
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (is_condition(graph[id].op)) return true;
  }
  return false;
}

}  // namespace

std::vector<double> remote_jumps(const TermSheet& sheet, const Process& today) {
  std::vector<double> sizes(sheet.outputs);
  if (!has_conditions(sheet.graph)) return sizes;
  const TypicalMotion typical(sheet, today);

  std::vector ordinary{values_on(sheet.graph, today, typical.flat())};
  const double reach = std::min(ordinary_deviations * typical.move, widest_log_move);
  for (const StylisedPath& path : trends(today, typical.variance, typical.horizon, reach))
    ordinary.push_back(values_on(sheet.graph, today, path));
  ordinary.push_back(values_on(sheet.graph, today, typical.returns()));
  const RemoteConditions remote(sheet, ordinary);
  for (const PerNode<double>& path : ordinary) remote.add_jumps(path, sizes);
  if (std::ranges::max(sizes) == 0) return sizes;

  // A cap or a floor that is reversed far from its level looks like a huge jump. So each jump is
  // limited to the change of the payoff on the wildest paths.
  const double wild_variance =
      std::max(widest_log_move * widest_log_move / typical.horizon, typical.variance);
  std::vector<StylisedPath> wild = trends(today, wild_variance, typical.horizon, widest_log_move);
  for (const double leap : {-widest_log_move, widest_log_move}) {
    for (const Movers movers : groups_of(today))
      wild.push_back(zigzag(typical.dates, wild_variance, movers, leap));
  }
  const std::vector<double> flat = outputs_of(sheet, ordinary.front());
  std::vector<double> ranges(sheet.outputs);
  for (const PerNode<double>& path : ordinary) keep_largest(ranges, flat, outputs_of(sheet, path));
  for (const StylisedPath& path : wild) keep_largest(ranges, flat, outputs_on(sheet, today, path));
  for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] = std::min(sizes[i], ranges[i]);
  return sizes;
}

}  // namespace heston_rg::detail

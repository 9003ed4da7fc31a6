#include "engines/monte_carlo/smoothing/branches.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "engines/monte_carlo/smoothing/survivor.hpp"

namespace heston_rg::detail {
namespace {

// Each split and each part visits the whole graph. This many visits of a node take about 0.1 s.
constexpr double most_node_visits = 1e7;
// A path may take this many survival steps, and a few more per date and output. Beyond that, Greeks
// by bumps are cheaper.
constexpr std::size_t most_survivals = 512;
constexpr std::size_t survivals_per_date = 4;

/// The lower and the upper level, by date and by the subject of the exit.
using Corridors = std::map<std::pair<double, NodeId>, std::pair<double, double>>;

NodeId given(Graph& graph, NodeId formula, NodeId condition, bool truth) {
  return Rewriter(graph, [&](NodeId id, const Node& node) {
    return id == condition ? graph.constant(truth ? 1 : 0) : graph.add(node);
  })(formula);
}

/// The corridors in which a path also avoids these exits. Empty if no path can.
std::optional<Corridors> narrowed(Corridors corridors, const std::vector<Exit>& exits) {
  for (const Exit& exit : exits) {
    auto& [lower, upper] =
        corridors.try_emplace({exit.end, exit.subject}, exit.lower, exit.upper).first->second;
    lower = std::max(lower, exit.lower);
    upper = std::min(upper, exit.upper);
    if (upper <= lower) return std::nullopt;
  }
  return corridors;
}

class Brancher {
 public:
  Brancher(TermSheet& sheet, const Process& today) : graph_(&sheet.graph), today_(&today) {
    for (const Event& event : sheet.events) {
      redemptions_.insert(event.conditions.begin(), event.conditions.end());
    }
  }

  std::optional<NodeId> smooth(NodeId flow) {
    Graph& graph = *graph_;
    std::map<Corridors, NodeId> sums;
    for (parts_ = {{flow, 1, {}}}; !parts_.empty();) {
      const Part part = std::move(parts_.back());
      parts_.pop_back();
      if (graph.number(part.formula) == 0) continue;
      if (!may_visit_graph()) return std::nullopt;
      if (can_jump(graph, {part.formula})) {
        if (!split_sum(part) && !split_on_condition(part)) return std::nullopt;
        continue;
      }
      NodeId& sum = sums.try_emplace(part.corridors, graph.constant(0)).first->second;
      sum = graph.apply(Op::add, sum, graph.affine(part.weight, part.formula));
    }
    NodeId total = graph.constant(0);
    for (const auto& [corridors, sum] : sums) {
      if (!may_visit_graph()) return std::nullopt;
      Survivor survivor(graph, *today_);
      for (const auto& [place, levels] : corridors) {
        survivor.avoid({place.first, place.first, levels.first, levels.second, place.second});
      }
      total = graph.apply(Op::add, total,
                          graph.apply(Op::weigh, survivor.chance(), survivor.bent(sum)));
    }
    return total;
  }

 private:
  /// weight times the formula, on the paths that stay in the corridors.
  struct Part {
    NodeId formula;
    double weight;
    Corridors corridors;
  };

  bool may_visit_graph() { return (node_visits_ += graph_->size()) <= most_node_visits; }

  bool split_sum(const Part& part) {
    const Node node = (*graph_)[part.formula];
    const auto [x, y, unused] = node.inputs;
    const auto add = [&](NodeId formula, double times) {
      parts_.push_back({formula, times * part.weight, part.corridors});
      return true;
    };
    if (node.op == Op::add || node.op == Op::subtract)
      return add(x, 1) && add(y, node.op == Op::add ? 1 : -1);
    if (node.op != Op::multiply && node.op != Op::divide) return false;
    if (const auto factor = graph_->number(y))
      return add(x, node.op == Op::divide ? 1 / *factor : *factor);
    const auto factor = graph_->number(x);
    return factor && node.op == Op::multiply && add(y, *factor);
  }

  /// Whether the condition, and not its opposite, should count as the exit. Redemptions then share
  /// one survivor, and otherwise the simpler outcome is the one that is paid on every path.
  [[nodiscard]] bool better_exit(NodeId condition, NodeId if_true, NodeId if_false) const {
    const auto rank = [&](NodeId id) {
      return std::pair((*graph_)[id].date, graph_->number(id) != 0);
    };
    return redemptions_.contains(condition) || rank(if_true) <= rank(if_false);
  }

  /// Splits a part on the outermost and latest of its conditions that can be read as exits.
  bool split_on_condition(const Part& part) {
    Graph& graph = *graph_;
    const ExitFinder finder(graph, *today_);
    const auto budget = 2 * static_cast<std::size_t>(graph.size());
    for (const NodeId id : needed_by(graph, {part.formula})) {
      if (!is_condition(graph[id].op)) continue;
      if (!may_visit_graph()) return false;
      const auto when_true = finder.exits_of(id, true, budget);
      const auto when_false = finder.exits_of(id, false, budget);
      if (!when_true && !when_false) continue;
      const NodeId if_true = given(graph, part.formula, id, true);
      const NodeId if_false = given(graph, part.formula, id, false);
      const bool on_exit = when_true && (!when_false || better_exit(id, if_true, if_false));
      const NodeId exited = on_exit ? if_true : if_false;
      const auto inside = narrowed(part.corridors, on_exit ? *when_true : *when_false);
      if (inside != part.corridors) parts_.push_back({exited, part.weight, part.corridors});
      if (!inside) return true;
      if (inside != part.corridors) parts_.push_back({exited, -part.weight, *inside});
      parts_.push_back({on_exit ? if_false : if_true, part.weight, *inside});
      return true;
    }
    return false;
  }

  Graph* graph_;
  const Process* today_;
  std::set<NodeId> redemptions_;
  std::vector<Part> parts_;
  double node_visits_{};
};

}  // namespace

bool can_jump(const Graph& graph, const std::vector<NodeId>& formulas) {
  return std::ranges::any_of(needed_by(graph, formulas), [&](NodeId id) {
    return is_condition(graph[id].op) || graph[id].op == Op::where || graph[id].op == Op::call ||
           graph[id].op == Op::decide;
  });
}

bool branch_flows(TermSheet& sheet, const Process& today, Flows& flows) {
  const std::size_t dates = spot_dates(sheet.graph).size();
  Brancher brancher(sheet, today);
  std::vector<NodeId> all;
  for (std::vector<NodeId>& paid : flows) {
    for (NodeId& flow : paid) {
      const std::optional<NodeId> smooth = brancher.smooth(flow);
      if (!smooth) return false;
      all.push_back(flow = *smooth);
    }
  }
  const auto survivals = std::ranges::count_if(needed_by(sheet.graph, all), [&](NodeId id) {
    return sheet.graph[id].op == Op::survive || sheet.graph[id].op == Op::normal_quantile;
  });
  return static_cast<std::size_t>(survivals) <=
         most_survivals + survivals_per_date * (dates + sheet.outputs);
}

}  // namespace heston_rg::detail

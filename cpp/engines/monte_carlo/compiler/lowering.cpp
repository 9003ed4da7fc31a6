#include "engines/monte_carlo/compiler/lowering.hpp"

#include <map>
#include <set>
#include <tuple>

#include "program/analysis/respellings.hpp"

namespace heston_rg::detail {
namespace {

/// Windows of one kind are cut at each other's ends and joined from the pieces. So one running
/// value serves them all, and thousands of windows from today cost no more per step than one.
class Windows {
 public:
  Windows(const Graph& from, Graph& to) : graph_(&to) {
    for (const Node& node : from.nodes()) {
      if (is_window(node.op)) kinds_[kind_of(node)].cuts.insert({node.numbers[0], node.date});
    }
  }

  NodeId lower(const Node& window) {
    Graph& graph = *graph_;
    const double start = window.numbers[0];
    switch (window.op) {
      case Op::lowest:
      case Op::highest: {
        const bool highest = window.op == Op::highest;
        const double sign = highest ? 1 : -1;
        const NodeId extreme =
            join(window, {.op = Op::running_extreme, .numbers = {sign}}, Op::maximum);
        // Rounding in exp must not leave the extreme short of the spot that it started from.
        return graph.apply(
            highest ? Op::maximum : Op::minimum, graph.apply(Op::exp, graph.affine(sign, extreme)),
            graph.observe(start > 0 ? Op::spot : Op::spot_today, start, 1, no_node, window.asset));
      }
      case Op::average:
      case Op::log_average: {
        const Op op =
            window.op == Op::average ? Op::running_spot_integral : Op::running_log_integral;
        return graph.affine(1 / (window.date - start), join(window, {op}, Op::add));
      }
      case Op::touch:
        return graph.apply(Op::divide, graph.running(bridge(window), window.date, row_of::paid),
                           graph.observe(Op::discount, window.date));
      case Op::stay_chance:
        if (window.inputs[0] != no_node) return graph.running(bridge(window), window.date);
        return join(window, bridge(window), Op::multiply);
      default: {
        // A later window is a difference, which rounding must not make negative.
        const NodeId rate = quadratic_variation_rate(graph, Op::quadratic_variation, window);
        return start > 0 ? graph.apply(Op::maximum, rate, graph.constant(0)) : rate;
      }
    }
  }

 private:
  using Key = std::tuple<Op, double, double, Asset>;
  struct Cuts {
    std::set<double> cuts;
    std::map<std::pair<double, double>, NodeId> joined;  // By start and end.
  };

  static Key kind_of(const Node& window) {
    return {window.op, window.numbers[1], window.numbers[2], window.asset};
  }

  /// The chance of staying in a corridor and the payment at its touch share one Brownian bridge.
  [[nodiscard]] Node bridge(const Node& window) const {
    const auto [start, lower, upper, unused] = window.numbers;
    const double pays = kinds_.contains({Op::touch, lower, upper, window.asset}) ? 1 : 0;
    const double has_share = window.inputs[0] != no_node ? 1 : 0;
    return {Op::running_survival,
            window.inputs,
            start,
            {has_share, log_level(lower), log_level(upper), pays},
            window.asset};
  }

  NodeId join(const Node& window, Node running, Op op) {
    Cuts& kind = kinds_[kind_of(window)];
    const double start = window.numbers[0];
    NodeId total = no_node;
    running.date = start;
    running.asset = window.asset;
    const auto known = std::reverse_iterator(kind.joined.upper_bound({start, window.date}));
    if (known != kind.joined.rend() && known->first.first == start) {
      running.date = known->first.second;
      total = known->second;
    }
    for (auto cut = kind.cuts.upper_bound(running.date); running.date < window.date; ++cut) {
      const NodeId piece = graph_->running(running, *cut);
      total = total == no_node ? piece : graph_->apply(op, total, piece);
      kind.joined[{start, *cut}] = total;
      running.date = *cut;
    }
    return total;
  }

  Graph* graph_;
  std::map<Key, Cuts> kinds_;
};

}  // namespace

Graph lower(const Graph& graph, std::vector<NodeId>& roots) {
  Graph lowered;
  Windows windows(graph, lowered);
  const Respellings respellings(graph, roots);
  Rewriter rewrite(graph, [&](NodeId id, Node node) {
    if (is_window(node.op)) return windows.lower(node);
    if (node.op == Op::spot && node.date == 0) node.op = Op::spot_today;
    // The engine holds log spots, whose differences neither overflow nor lose digits.
    if (!respellings.allows(id)) return lowered.add(node);
    const auto log_spot = [&](std::size_t i) {
      const Node& spot = graph[graph[id].inputs[i]];
      return lowered.observe(Op::log_spot, spot.date, 1, no_node, spot.asset);
    };
    if (is_plain_spot(graph[graph[id].inputs[0]])) {
      if (node.op == Op::log) return log_spot(0);
      return lowered.apply(Op::exp, lowered.apply(Op::subtract, log_spot(0), log_spot(1)));
    }
    if (node.op == Op::log && lowered[node.inputs[0]].op == Op::exp) {
      return lowered[node.inputs[0]].inputs[0];
    }
    return lowered.add(node);
  });
  for (NodeId& root : roots) root = rewrite(root);
  return lowered;
}

}  // namespace heston_rg::detail

#include "program/analysis/bounds.hpp"

#include <algorithm>
#include <cmath>

#include "program/analysis/stylised_paths.hpp"

namespace heston_rg::detail {

PerNode<Sign> signs_of(const Graph& graph) {
  PerNode<Sign> signs(graph);
  const auto sign_of = [&](const Node& node) {
    const auto input = [&](std::size_t i) { return signs[node.inputs[i]]; };
    switch (node.op) {
      case Op::constant:
        if (node.numbers[0] == 0) return Sign::not_negative;
        return node.numbers[0] > 0 ? Sign::positive : Sign::any;
      case Op::spot:
      case Op::lowest:
      case Op::highest:
      case Op::average:
      case Op::exp:
        return Sign::positive;
      case Op::add:
        return std::min(input(0), input(1)) == Sign::any ? Sign::any : std::max(input(0), input(1));
      case Op::multiply:
        if (node.inputs[0] == node.inputs[1]) return std::max(input(0), Sign::not_negative);
        [[fallthrough]];
      case Op::divide:
      case Op::minimum:
        return std::min(input(0), input(1));
      case Op::maximum:
        return std::max(input(0), input(1));
      case Op::sqrt:
      case Op::abs:
        return std::max(input(0), Sign::not_negative);
      case Op::where:
        return std::min(input(1), input(2));
      case Op::variance:
      case Op::realised_variance:
      case Op::touch:
        return Sign::not_negative;
      default:
        return is_condition(node.op) ? Sign::not_negative : Sign::any;
    }
  };
  for (NodeId id = 0; id < graph.size(); ++id) signs[id] = sign_of(graph[id]);
  return signs;
}

bool can_be_negative(const TermSheet& sheet) {
  const PerNode<Sign> signs = signs_of(sheet.graph);
  return std::ranges::any_of(sheet.events, [&](const Event& event) {
    return std::ranges::any_of(event.amounts, [&](NodeId id) { return signs[id] == Sign::any; });
  });
}

PerNode<char> undefined_nodes(const Graph& graph) {
  const PerNode<Sign> signs = signs_of(graph);
  PerNode<char> undefined(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    const auto [x, y, z] = node.inputs;
    const bool leaves_domain =
        (node.op == Op::constant && std::isnan(node.numbers[0])) || node.op == Op::alternate ||
        (node.op == Op::log && signs[x] != Sign::positive) ||
        (node.op == Op::sqrt && signs[x] == Sign::any) ||
        (node.op == Op::divide && signs[y] != Sign::positive && graph.number(y).value_or(0) == 0);
    const auto is_undefined = [&](NodeId input) {
      return input != no_node && undefined[input] != 0;
    };
    if (leaves_domain || std::ranges::any_of(node.inputs, is_undefined)) undefined[id] = 1;
  }
  return undefined;
}

bool can_be_undefined(const Graph& graph) {
  const PerNode<char> undefined = undefined_nodes(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (undefined[id] != 0) return true;
  }
  return false;
}

double shortest_window(const Graph& graph) {
  double shortest = HUGE_VAL;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (is_window(graph[id].op))
      shortest = std::min(shortest, graph[id].date - graph[id].numbers[0]);
  }
  return shortest;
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

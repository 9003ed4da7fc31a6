#include "program/analysis/bounds.hpp"

#include <algorithm>
#include <cmath>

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

}  // namespace heston_rg::detail

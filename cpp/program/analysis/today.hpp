// What today's spot already decides.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// An arithmetic node, from the values of its inputs.
inline double compute(const Node& node, const PerNode<double>& values) {
  const auto input = [&](std::size_t i) {
    return node.inputs[i] == no_node ? 0 : values[node.inputs[i]];
  };
  return compute(node.op, input(0), input(1), input(2));
}

/// Every node on one path, on which observe(node) gives what is not arithmetic.
template <class Observe>
PerNode<double> evaluate(const Graph& graph, const Observe& observe) {
  PerNode<double> values(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (is_arithmetic(node.op)) {
      values[id] = compute(node, values);
    } else {
      values[id] = node.op == Op::constant ? node.numbers[0] : observe(node);
    }
  }
  return values;
}

/// Right for the nodes whose date is 0.
PerNode<double> values_today(const Graph& graph, const Process& process);

/// Decides the conditions, maxima and signs that today's values settle, and drops the events that
/// then cannot happen. Every bump keeps these decisions, so that no difference spans a jump or a
/// kink.
TermSheet resolve_today(const TermSheet& sheet, const Process& today);

/// Whether it only pays amounts that are known today.
bool is_certain(const TermSheet& sheet);

}  // namespace heston_rg::detail

#include "program/analysis/respellings.hpp"

#include <algorithm>

namespace heston_rg::detail {
namespace {

/// The two spots of a / b, (a - b) / b or (b - a) / b.
std::optional<std::array<NodeId, 2>> spots_of_return(const Graph& graph, const Node& node) {
  if (node.op != Op::divide) return std::nullopt;
  std::array spots{node.inputs[0], node.inputs[1]};
  if (const Node& move = graph[spots[0]]; move.op == Op::subtract) {
    if (move.inputs[0] != spots[1] && move.inputs[1] != spots[1]) return std::nullopt;
    spots = {move.inputs[0], move.inputs[1]};
  }
  if (!is_plain_spot(graph[spots[0]]) || !is_plain_spot(graph[spots[1]])) return std::nullopt;
  return spots;
}

std::vector<NodeId> roots_of(const TermSheet& sheet) {
  std::vector<NodeId> roots;
  for (const Event& event : sheet.events) {
    roots.insert(roots.end(), event.amounts.begin(), event.amounts.end());
    roots.insert(roots.end(), event.conditions.begin(), event.conditions.end());
  }
  return roots;
}

}  // namespace

Respellings::Respellings(const Graph& graph, const std::vector<NodeId>& roots)
    : graph_(&graph), is_read_otherwise_(graph) {
  for (const NodeId id : needed_by(graph, roots)) {
    const Node& node = graph[id];
    const auto [x, y, z] = node.inputs;
    const bool is_move = node.op == Op::subtract && is_plain_spot(graph[x]) &&
                         is_plain_spot(graph[y]) && is_read_otherwise_[id] == 0;
    const bool meets_level = is_comparison(node.op) && (graph.number(x) || graph.number(y));
    const bool keeps_apart =
        node.op == Op::log || is_move || meets_level || spots_of_return(graph, node);
    for (const NodeId input : node.inputs) {
      if (input != no_node && !keeps_apart) is_read_otherwise_[input] = 1;
    }
  }
}

Respellings::Respellings(const TermSheet& sheet) : Respellings(sheet.graph, roots_of(sheet)) {}

bool Respellings::allows(NodeId id) const {
  const Node& node = (*graph_)[id];
  if (node.op == Op::log) return is_read_otherwise_[node.inputs[0]] == 0;
  const auto spots = spots_of_return(*graph_, node);
  // It takes a spot after today that nothing else reads. Today's does not count, since a constant
  // of the program may hold the same value.
  return spots && std::ranges::any_of(*spots, [&](NodeId spot) {
           return (*graph_)[spot].date > 0 && is_read_otherwise_[spot] == 0;
         });
}

}  // namespace heston_rg::detail

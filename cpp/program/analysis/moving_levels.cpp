#include "program/analysis/moving_levels.hpp"

#include <optional>

namespace heston_rg::detail {
namespace {

// No term sheet wraps a spot in more operations than this.
constexpr int most_wrappers = 8;
// Cash dividends can leave none of the spot. A level is then out of reach, and still finite.
constexpr double least_factor = 1e-15;

/// An operation on a value of its own date and on one that is known before.
struct Wrapper {
  NodeId inner{};
  NodeId known{};
};

std::optional<Wrapper> as_wrapper(const Graph& graph, const Node& node) {
  const bool commutes = node.op == Op::add || node.op == Op::multiply || node.op == Op::maximum;
  if (!commutes && node.op != Op::subtract && node.op != Op::divide) return std::nullopt;
  const auto is_known = [&](NodeId id) {
    return graph[id].date < node.date || graph[id].op == Op::cash_dividend;
  };
  const auto [x, y, unused] = node.inputs;
  if (is_known(y)) return {{x, y}};
  return commutes && is_known(x) ? std::optional<Wrapper>({y, x}) : std::nullopt;
}

}  // namespace

bool follows_spot(const Graph& graph, const PerNode<Sign>& signs, NodeId subject) {
  // A floor or a factor of 0 makes no difference only to a level that is sure to be positive.
  bool is_level_positive = true;
  for (int depth = 0; depth < most_wrappers && !is_plain_spot(graph[subject]); ++depth) {
    const Op op = graph[subject].op;
    const std::optional<Wrapper> wrapper = as_wrapper(graph, graph[subject]);
    if (!wrapper) return false;
    const Sign sign = signs[wrapper->known];
    if (op == Op::maximum && (!is_level_positive || graph.number(wrapper->known) != 0))
      return false;
    if (op == Op::divide && sign != Sign::positive) return false;
    if (op == Op::multiply && sign < (is_level_positive ? Sign::not_negative : Sign::positive))
      return false;
    const bool is_dividend = graph[wrapper->known].op == Op::cash_dividend;
    if (op == Op::add || (op == Op::subtract && sign == Sign::any && !is_dividend))
      is_level_positive = false;
    subject = wrapper->inner;
  }
  return is_plain_spot(graph[subject]);
}

NodeId spot_at_level(Graph& graph, NodeId subject, double level) {
  NodeId spot = graph.constant(level);
  while (!is_plain_spot(graph[subject])) {
    const Op op = graph[subject].op;
    const auto [inner, known] = as_wrapper(graph, graph[subject]).value();
    if (op == Op::add) spot = graph.apply(Op::subtract, spot, known);
    if (op == Op::subtract) spot = graph.apply(Op::add, spot, known);
    if (op == Op::divide) spot = graph.apply(Op::multiply, spot, known);
    if (op == Op::multiply) {
      spot = graph.apply(Op::divide, spot,
                         graph.apply(Op::maximum, known, graph.constant(least_factor)));
    }
    subject = inner;
  }
  return spot;
}

}  // namespace heston_rg::detail

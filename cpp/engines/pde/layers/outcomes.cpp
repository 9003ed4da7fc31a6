#include "engines/pde/layers/outcomes.hpp"

#include "engines/measures.hpp"
#include "engines/pde/layers/memory.hpp"
#include "execution/interrupt.hpp"

namespace heston_rg::detail::pde {
namespace {

// About a third of a second. A program that needs more has too many states for a grid anyway.
constexpr std::size_t most_nodes_computed = 20'000'000;

}  // namespace

Outcomes::Outcomes(const Graph& graph, Curves& curves, bool spot_can_vanish)
    : graph_(&graph),
      curves_(&curves),
      spot_can_vanish_(spot_can_vanish),
      values_(graph),
      slopes_(graph) {
  for (NodeId id = 0; id < graph.size(); ++id) values_[id] = {graph.number(id).value_or(0)};
}

void Outcomes::remember(NodeId id, double value, double slope) {
  values_[id] = {value};
  slopes_[id] = {slope};
}

void Outcomes::for_each_box(std::span<const NodeId> nodes, bool with_slopes,
                            const std::function<void(const Box& box)>& visit) {
  for (std::vector<Box> boxes(1); !boxes.empty();) {
    nodes_computed_ += nodes.size() + 1;
    if (nodes_computed_ > most_nodes_computed)
      throw Unsuitable("it has too many states and levels");
    if (boxes.size() % 64 == 0) poll_interrupt();
    Box box = boxes.back();
    std::optional<SignInBox::Cut> cut;
    for (std::size_t i = 0; i < nodes.size() && !cut; ++i) {
      cut = compute_node(nodes[i], box);
      slopes_[nodes[i]] = with_slopes && !cut ? slope_of((*graph_)[nodes[i]]) : Formula{};
    }
    if (cut) {
      boxes.back()[cut->axis].low = box[cut->axis].high = cut->at;
      boxes.push_back(box);
    } else {
      boxes.pop_back();
      visit(box);
    }
  }
}

std::optional<SignInBox::Cut> Outcomes::compute_node(NodeId id, const Box& box) {
  const Node& node = (*graph_)[id];
  const Op op = node.op;
  Formula& value = values_[id];
  if (is_flag(op)) return std::nullopt;
  if (!is_arithmetic(op)) {
    value = op == Op::spot ? Formula{.slope = 1} : curves_->variance();
    return std::nullopt;
  }
  const auto input = [&](std::size_t i) {
    return node.inputs[i] == no_node ? Formula{} : values_[node.inputs[i]];
  };
  const Formula x = input(0);
  const Formula y = input(1);
  if (op == Op::where) {
    value = x.intercept != 0 ? y : input(2);
  } else if (x.is_number() && y.is_number()) {
    value = {compute(op, x.intercept, y.intercept, input(2).intercept)};
  } else if (is_comparison(op) || is_max_or_min(op) || op == Op::abs) {
    const Formula gap = curves_->apply(Op::subtract, x, y);
    const bool can_vanish =
        curves_->reads(gap, axis::variance) || (spot_can_vanish_ && !gap.is_number());
    if (is_comparison(op) && can_vanish && curves_->at(gap, 0, 0) == 0)
      throw Unsuitable("a condition asks whether the spot or the variance is exactly 0");
    const std::optional<SignInBox> side = curves_->sign(gap, box);
    if (!side)
      throw Unsuitable("a condition is not a set of levels of the spot or of the variance");
    if (side->cut) return side->cut;
    if (is_comparison(op)) value = {compute(op, side->sign, 0, 0)};
    if (is_max_or_min(op)) value = (side->sign > 0) == (op == Op::maximum) ? x : y;
    if (op == Op::abs) value = side->sign < 0 ? curves_->apply(Op::subtract, {}, x) : x;
  } else if (op == Op::alternate) {
    throw Unsuitable("it raises a number that may be negative to a power that the path sets");
  } else {
    value = curves_->apply(op == Op::cancel ? Op::subtract : op, x, y);
  }
  return std::nullopt;
}

// Only sums, products, quotients and choices pass a linear value on.
Formula Outcomes::slope_of(const Node& node) {
  const auto [x, y, z] = node.inputs;
  switch (node.op) {
    case Op::add:
    case Op::subtract:
      return curves_->apply(node.op, slopes_[x], slopes_[y]);
    case Op::multiply:
      return slopes_[y].is_zero() ? curves_->apply(Op::multiply, slopes_[x], values_[y])
                                  : curves_->apply(Op::multiply, values_[x], slopes_[y]);
    case Op::divide:
      return slopes_[x].is_zero() ? Formula{} : curves_->apply(Op::divide, slopes_[x], values_[y]);
    case Op::where:
      return slopes_[values_[x].intercept != 0 ? y : z];
    default:
      return {};
  }
}

}  // namespace heston_rg::detail::pde

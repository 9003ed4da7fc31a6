#include "engines/monte_carlo/exercise/soft_index.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <deque>

namespace heston_rg::detail {
namespace {

constexpr std::size_t formula_nodes_per_asset = 16;  // A larger formula is given up on.
constexpr std::size_t most_tried = 64;
// The width w of the smooth maximum solves w log(2) = E[max(a, b)] - a, for a and b that are equal
// now and whose difference will have a standard deviation of 1.
constexpr double smoothing_width = 0.58;
// A floor on the standard deviation of that difference, as a share of one asset's.
constexpr double least_spread = 0.05;

struct SoftTerm {
  SoftIndex index{};
  std::uint64_t assets{};  // One bit for each asset that it reads.
  double slope{};          // Today's slope in the log of all spots together.
};

class SoftIndexBuilder {
 public:
  SoftIndexBuilder(const IndexContext& context, double end)
      : context_(context),
        graph_(context.graph),
        budget_(formula_nodes_per_asset * context.today->asset_count()) {
    const Process& today = *context.today;
    const double variance = today.typical_variance(end) - today.typical_variance(context.time);
    const double correlation = today.asset_count() > 1 ? today.correlation(0, 1) : 0;
    width_ = smoothing_width *
             std::max(std::sqrt(std::max(2 * (1 - correlation), 0.0)), least_spread) *
             std::sqrt(std::clamp(variance, 1e-8, 1.0));
  }

  std::optional<SoftTerm> read(NodeId id) {
    Graph& graph = *graph_;
    const Node node = graph[id];
    const NodeId zero = graph.constant(0);
    if (node.date <= context_.time) return SoftTerm{{id, {zero, zero, zero}}};
    if (budget_ == 0) return std::nullopt;
    --budget_;
    if (node.op == Op::spot || (node.op >= Op::lowest && node.op <= Op::average)) {
      const NodeId spot = graph.observe(Op::spot, context_.time, 1, no_node, node.asset);
      const SoftTerm moves{
          {spot, (*context_.moves)[node.asset]}, std::uint64_t{1} << node.asset, 1};
      return scaled(moves, spot, spot, context_.today->asset(node.asset).spot());
    }
    if (node.op < Op::add || (node.op > Op::minimum && node.op != Op::log)) return std::nullopt;
    const std::optional<SoftTerm> x = read(node.inputs[0]);
    if (!x) return std::nullopt;
    const auto flat = [&](std::size_t i) { return (*context_.flat_values)[node.inputs[i]]; };
    const auto inverse = [&](const SoftTerm& term) {
      return graph.apply(Op::divide, graph.constant(1), term.index.value);
    };
    if (node.op == Op::log)
      return scaled(*x, graph.apply(Op::log, x->index.value), inverse(*x), 1 / flat(0));
    const std::optional<SoftTerm> y = read(node.inputs[1]);
    if (!y) return std::nullopt;
    if (node.op >= Op::maximum) return extreme(node.op == Op::maximum ? 1 : -1, *x, *y);
    const NodeId value = graph.apply(node.op, x->index.value, y->index.value);
    if (node.op <= Op::subtract) return sum(node.op, value, *x, *y);
    if (y->assets == 0 && node.op == Op::divide) return scaled(*x, value, inverse(*y), 1 / flat(1));
    if (y->assets == 0) return scaled(*x, value, y->index.value, flat(1));
    if (x->assets == 0 && node.op == Op::multiply)
      return scaled(*y, value, x->index.value, flat(0));
    return std::nullopt;
  }

 private:
  SoftTerm scaled(SoftTerm term, NodeId value, NodeId factor, double flat_factor) {
    term.index.value = value;
    for (NodeId& change : term.index.changes) change = graph_->apply(Op::multiply, change, factor);
    term.slope *= std::abs(flat_factor);
    return term;
  }

  SoftTerm sum(Op op, NodeId value, SoftTerm x, const SoftTerm& y) {
    for (std::size_t i = 0; i < x.index.changes.size(); ++i) {
      x.index.changes[i] = graph_->apply(op, x.index.changes[i], y.index.changes[i]);
    }
    return {{value, x.index.changes}, x.assets | y.assets, x.slope + y.slope};
  }

  /// The smooth maximum or minimum, side w log(exp(side x / w) + exp(side y / w)).
  std::optional<SoftTerm> extreme(double side, const SoftTerm& x, const SoftTerm& y) {
    Graph& graph = *graph_;
    if (x.assets == 0 || y.assets == 0) return std::nullopt;  // That is a cap or a floor.
    if (x.index.value == y.index.value) return x;
    const double width = width_ * (x.slope + y.slope) / 2;
    if (!std::isnormal(width)) return std::nullopt;
    const NodeId lead =
        graph.affine(side / width, graph.apply(Op::subtract, x.index.value, y.index.value));
    const NodeId rest = graph.apply(
        Op::log,
        graph.affine(1, graph.apply(Op::exp, graph.affine(-1, graph.apply(Op::abs, lead))), 1));
    const NodeId excess =
        graph.apply(Op::add, graph.apply(Op::maximum, lead, graph.constant(0)), rest);
    const NodeId value = graph.apply(Op::add, y.index.value, graph.affine(side * width, excess));
    const NodeId share_of_y = graph.apply(Op::exp, graph.affine(-1, excess));
    return sum(Op::add, value, scaled(x, value, graph.affine(-1, share_of_y, 1), 0.5),
               scaled(y, value, share_of_y, 0.5));
  }

  IndexContext context_;
  Graph* graph_;
  std::size_t budget_;
  double width_;
};

}  // namespace

std::optional<SoftIndex> soft_index(const IndexContext& context, const Event& event, double end) {
  std::deque<NodeId> queue(event.conditions.begin(), event.conditions.end());
  queue.push_back(event.amounts[0]);
  for (std::size_t tried = 0; tried < most_tried && !queue.empty(); ++tried, queue.pop_front()) {
    const std::optional<SoftTerm> term = SoftIndexBuilder(context, end).read(queue.front());
    if (term && std::popcount(term->assets) > 1) return term->index;
    for (const NodeId input : (*context.graph)[queue.front()].inputs) {
      if (input != no_node && (*context.graph)[input].date > context.time) queue.push_back(input);
    }
  }
  return std::nullopt;
}

}  // namespace heston_rg::detail

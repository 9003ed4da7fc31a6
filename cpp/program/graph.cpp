#include "program/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "execution/interrupt.hpp"
#include "heston_rg/limits.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// Smoothing copies a formula up to three times, and controls and discounting add to it.
constexpr std::size_t most_nodes_in_passes = 8 * limits::operations;
constexpr std::size_t first_slots = 128;

using Key = std::array<std::uint64_t, 7>;

/// Nodes are compared by their bits, so that a NaN constant equals itself.
Key key_of(const Node& node) {
  const auto pair = [](NodeId high, NodeId low) {
    return std::uint64_t{static_cast<std::uint32_t>(high)} << 32U | static_cast<std::uint32_t>(low);
  };
  const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(x); };
  return {pair(static_cast<NodeId>(node.op) + 256 * node.asset, node.inputs[0]),
          pair(node.inputs[1], node.inputs[2]),
          bits(node.date),
          bits(node.numbers[0]),
          bits(node.numbers[1]),
          bits(node.numbers[2]),
          bits(node.numbers[3])};
}

/// The second input that leaves the first as it is.
std::optional<double> identity_of(Op op) {
  if (op == Op::add || op == Op::subtract || op == Op::either) return 0;
  if (op == Op::multiply || op == Op::divide || op == Op::both) return 1;
  if (op == Op::maximum) return -HUGE_VAL;
  if (op == Op::minimum) return HUGE_VAL;
  return std::nullopt;
}

}  // namespace

std::size_t arity(Op op) {
  if (op == Op::where || op == Op::cancel) return 3;
  const bool unary = (op >= Op::exp && op <= Op::abs) || op == Op::negate || op == Op::alternate ||
                     op >= Op::checked;
  return unary ? 1 : 2;
}

double compute(Op op, double x, double y, double z) {
  switch (op) {
    case Op::add:
      return x + y;
    case Op::subtract:
      return x - y;
    case Op::multiply:
    case Op::both:
      return x * y;
    case Op::divide:
      return x / y;
    case Op::maximum:
    case Op::either:
      return x > y || std::isnan(x) ? x : y;
    case Op::minimum:
      return x < y || std::isnan(x) ? x : y;
    case Op::exp:
      return std::exp(x);
    case Op::log:
      return std::log(x);
    case Op::sqrt:
      return std::sqrt(x);
    case Op::abs:
      return std::abs(x);
    case Op::less:
      return x < y ? 1 : 0;
    case Op::less_equal:
      return x <= y ? 1 : 0;
    case Op::equal:
      return x == y ? 1 : 0;
    case Op::negate:
      return 1 - x;
    case Op::where:
      return x != 0 ? y : z;
    case Op::alternate:
      return std::pow(-1, x);
    case Op::cancel:
      return x == y || std::abs(x - y) < z * std::abs(y) ? 0 : x - y;
    case Op::weigh:
      return x != 0 ? x * y : 0;
    case Op::checked:
    case Op::copy:
      return x;
    case Op::normal_cdf:
    case Op::normal_quantile:  // These are never applied to a value that is known today.
      return std::numeric_limits<double>::quiet_NaN();
    default:
      throw std::logic_error("not an arithmetic operation");
  }
}

void check_operations(std::size_t count, std::size_t most) {
  if (count <= most) return;
  refuse("the number of operations in a program",
         "at most " + std::to_string(limits::operations) + " (use fewer dates or a shorter axis)",
         "more than that");
}

Graph::Graph() : Graph(most_nodes_in_passes) {}

Graph::Graph(std::size_t most_nodes) : slots_(first_slots, no_node), most_nodes_(most_nodes) {
  nodes_.reserve(first_slots / 2);
}

std::optional<double> Graph::number(NodeId id) const {
  if (id == no_node || (*this)[id].op != Op::constant) return std::nullopt;
  return (*this)[id].numbers[0];
}

NodeId Graph::affine(double slope, NodeId x, double intercept) {
  if (slope == 0) return constant(intercept);
  if (slope == -1) return apply(Op::subtract, constant(intercept), x);
  const NodeId scaled = slope == 1 ? x : apply(Op::multiply, x, constant(slope));
  return intercept == 0 ? scaled : apply(Op::add, scaled, constant(intercept));
}

NodeId Graph::add(Node node) {
  if (is_arithmetic(node.op)) {
    if (const NodeId known = shortcut(node); known != no_node) return known;
    node.date = 0;
  }
  for (const NodeId input : node.inputs) {
    if (input != no_node) node.date = std::max(node.date, (*this)[input].date);
  }
  return intern(node);
}

NodeId Graph::shortcut(const Node& node) {
  const Op op = node.op;
  const auto [x, y, z] = node.inputs;
  const std::optional<double> first = number(x);
  const std::optional<double> second = number(y);
  const std::optional<double> third = number(z);
  if (first && (second || y == no_node) && (third || z == no_node)) {
    const double value = compute(op, *first, second.value_or(0), third.value_or(0));
    if (op != Op::checked || std::isfinite(value)) return constant(value);
  }
  if (const std::optional<double> identity = identity_of(op)) {
    if (second == identity) return x;
    if (first == identity && op != Op::subtract && op != Op::divide) return y;
  }
  if ((op == Op::both || op == Op::either) && (first || second)) return first ? x : y;
  if (op == Op::negate && (*this)[x].op == Op::negate) return (*this)[x].inputs[0];
  if (op == Op::where && first) return *first != 0 ? y : z;
  if (op == Op::where && y == z) return y;
  if (op == Op::weigh && (first == 1 || second == 0)) return y;
  if (op == Op::weigh && (first == 0 || second == 1)) return x;
  return no_node;
}

bool is_growth(const Graph& graph, const Node& node) {
  const auto [later, base, unused] = node.inputs;
  return node.op == Op::divide && graph[later].op == Op::spot && graph[base].op == Op::spot &&
         graph[base].date < graph[later].date;
}

std::vector<NodeId> needed_by(const Graph& graph, const std::vector<NodeId>& formulas) {
  PerNode<char> needed(graph);
  for (const NodeId formula : formulas) needed[formula] = 1;
  std::vector<NodeId> nodes;
  for (NodeId id = std::ranges::max(formulas); id >= 0; --id) {
    if (needed[id] == 0) continue;
    nodes.push_back(id);
    for (const NodeId input : graph[id].inputs) {
      if (input != no_node) needed[input] = 1;
    }
  }
  return nodes;
}

std::vector<double> spot_dates(const Graph& graph) {
  std::vector<double> dates;
  for (const Node& node : graph.nodes()) {
    if ((node.op == Op::spot || node.op == Op::record) && node.date > 0) dates.push_back(node.date);
  }
  std::ranges::sort(dates);
  dates.erase(std::unique(dates.begin(), dates.end()), dates.end());
  return dates;
}

std::size_t assets_read(const Graph& graph) {
  std::size_t last = 0;
  for (const Node& node : graph.nodes()) last = std::max<std::size_t>(last, node.asset);
  return last + 1;
}

NodeId quadratic_variation_rate(Graph& graph, Op op, const Node& window) {
  const double start = window.numbers[0];
  const double rate = 1 / (window.date - start);
  return graph.observe(op, window.date, rate,
                       start > 0 ? graph.observe(op, start, -rate, no_node, window.asset) : no_node,
                       window.asset);
}

double log_level(double level) { return std::clamp(std::log(level), -no_level, no_level); }

/// The slot that holds this node, or the empty one where it belongs.
std::size_t Graph::slot_of(const Node& node) const {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
  const Key key = key_of(node);
  std::uint64_t hash = 0;
  for (const std::uint64_t word : key) hash = std::rotl((hash ^ word) * golden_ratio, 29);
  const std::size_t mask = slots_.size() - 1;
  std::size_t slot = (hash * golden_ratio >> 32U) & mask;
  while (slots_[slot] != no_node && key_of((*this)[slots_[slot]]) != key) slot = (slot + 1) & mask;
  return slot;
}

NodeId Graph::intern(const Node& node) {
  const std::size_t slot = slot_of(node);
  if (slots_[slot] != no_node) return slots_[slot];
  check_operations(nodes_.size() + 1, most_nodes_);
  if (nodes_.size() % 4096 == 4095) poll_interrupt();  // Every long pass comes by here.
  slots_[slot] = size();
  nodes_.push_back(node);
  if (2 * nodes_.size() > slots_.size()) {
    slots_.assign(4 * slots_.size(), no_node);
    for (NodeId id = 0; id < size(); ++id) slots_[slot_of((*this)[id])] = id;
  }
  return size() - 1;
}

}  // namespace heston_rg::detail

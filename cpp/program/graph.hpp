// Formulas as a graph of operations. A node follows its inputs, and no node is stored twice.
//
// What a node's four numbers hold depends on its operation:
//
//   constant                         [0] the value
//   lowest ... touch, stay_chance    [0] the start; for the last two, [1] and [2] are the levels
//   spot, variance, log_spot ...     [3] the weight
//   spot                             [1] is 1 for the spot just before a cash dividend
//   cash_dividend, process, post     [1] the index of the dividend or of the row
//   decide                           [1] the index of the stage
//   deferral                         date, payment, and 0 for the factor or 1 for the duration
//   ledger                           [0] the number of its rows
//   checked                          [3] the index of the event that pays the amount
//   copy                             [3] the role::Index by which a hedge finds the value
//   running_extreme                  [0] 1 for the highest log spot, -1 for minus the lowest
//   running_integral_variance        [0] the end of the integral
//   running_survival, survive        [1] and [2] the logs of the lower and the upper level
//   running_survival                 [0] is 1 if it has an input, and [3] if a touch is paid
//   part                             [0] the row
//   black                            side, strike, units of the asset, cash
//   waves                            frequency, centre
//   record, call                     [0] dates times assets; for record, [1] is this entry's index
//
// A touch, a stay_chance and a running_survival may have an input: the log of the share of the spot
// that cash dividends have left. They then watch the spot times that share.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "simd/instructions.hpp"

namespace heston_rg::detail {

using Asset = std::uint16_t;
using NodeId = std::int32_t;
inline constexpr NodeId no_node = -1;

struct Node {
  Op op{};
  std::array<NodeId, 3> inputs{no_node, no_node, no_node};
  double date{};  ///< The date on which its value is known.
  std::array<double, 4> numbers{};
  Asset asset{};  ///< The asset whose path it reads.
};

/// Marks the values that a hedge on several assets reads: the chance that the contract is still
/// alive, and from first_offset on, by how much a Survivor has shifted each asset's log spot.
namespace role {
enum Index : std::uint8_t { none, chance, first_offset };
}

/// Whether it works path by path on its inputs alone.
constexpr bool is_arithmetic(Op op) { return op >= Op::add && op <= Op::copy; }
constexpr bool is_max_or_min(Op op) { return op == Op::maximum || op == Op::minimum; }
constexpr bool is_inequality(Op op) { return op == Op::less || op == Op::less_equal; }
constexpr bool is_comparison(Op op) { return op >= Op::less && op <= Op::equal; }
constexpr bool is_condition(Op op) { return op >= Op::less && op <= Op::negate; }
/// Whether it adds a weighted observation of the path to its input.
constexpr bool is_observation(Op op) {
  return op == Op::spot || op == Op::variance || (op >= Op::spot_today && op <= Op::discount);
}
/// Whether it watches the path continuously from a start to its date.
constexpr bool is_window(Op op) {
  return (op >= Op::lowest && op <= Op::touch) || op == Op::stay_chance;
}
constexpr bool is_window_extreme(Op op) { return op == Op::lowest || op == Op::highest; }
constexpr bool is_running(Op op) { return op >= Op::running_extreme && op <= Op::running_survival; }

/// The start of a window, or the date of any other node.
constexpr double start_of(const Node& node) {
  return is_window(node.op) ? node.numbers[0] : node.date;
}

/// Whether it is one spot, and not a weighted sum of them.
constexpr bool is_plain_spot(const Node& node) {
  return node.op == Op::spot && node.inputs[0] == no_node && node.numbers[3] == 1;
}
constexpr bool is_before_dividend(const Node& spot) { return spot.numbers[1] != 0; }

/// The number of inputs of an arithmetic operation.
std::size_t arity(Op op);
/// An arithmetic operation on numbers, as the interpreter does it on rows.
double compute(Op op, double x, double y, double z);

/// Refuses a program that needs more than `most` operations.
void check_operations(std::size_t count, std::size_t most);

class Graph {
 public:
  Graph();
  explicit Graph(std::size_t most_nodes);

  /// Folds constants and exact identities, and gives arithmetic the date of its last input.
  NodeId add(Node node);
  NodeId constant(double value) { return add({.op = Op::constant, .numbers = {value}}); }
  NodeId apply(Op op, NodeId x, NodeId y = no_node, NodeId z = no_node) {
    return add({.op = op, .inputs = {x, y, z}});
  }
  /// The node `sum` plus weight times an observation of the path.
  NodeId observe(Op op, double date, double weight = 1, NodeId sum = no_node,
                 std::size_t asset = 0) {
    return add({op, {sum, no_node, no_node}, date, {0, 0, 0, weight}, static_cast<Asset>(asset)});
  }
  /// The same value, marked so that a hedge can find its row.
  NodeId remember(NodeId x, std::size_t role) {
    return add({Op::copy, {x, no_node, no_node}, 0, {0, 0, 0, static_cast<double>(role)}});
  }
  /// Like `observe`, for the operations that take an index: Op::cash_dividend and Op::process.
  NodeId observe_entry(Op op, double date, std::size_t index, std::size_t asset = 0,
                       double weight = 1, NodeId sum = no_node) {
    return add({op,
                {sum, no_node, no_node},
                date,
                {0, static_cast<double>(index), 0, weight},
                static_cast<Asset>(asset)});
  }
  /// The table, once x is written to its row on this date.
  NodeId post(NodeId table, std::size_t row, NodeId x, double date) {
    return add({Op::post, {table, x, no_node}, date, {0, static_cast<double>(row)}});
  }
  NodeId part(NodeId whole, std::size_t row) {
    return add({Op::part, {whole, no_node, no_node}, 0, {static_cast<double>(row)}});
  }
  /// A row of the running value that starts at start.date, as it is at `end`. It is updated in
  /// place, so values with different ends must differ in `start` too.
  NodeId running(const Node& start, double end, std::size_t row = row_of::value) {
    return part(add({Op::until, {add(start), no_node, no_node}, end}), row);
  }
  /// slope x + intercept
  NodeId affine(double slope, NodeId x, double intercept = 0);

  /// Valid until the next node is added.
  const Node& operator[](NodeId id) const { return nodes_[static_cast<std::size_t>(id)]; }
  [[nodiscard]] NodeId size() const { return static_cast<NodeId>(nodes_.size()); }
  /// All nodes, in the order of their ids. Valid until the next node is added.
  [[nodiscard]] std::span<const Node> nodes() const { return nodes_; }
  /// The id of a node that is stored in this graph, which a copy of it is not.
  [[nodiscard]] NodeId id_of(const Node& node) const {
    return static_cast<NodeId>(&node - nodes_.data());
  }
  /// The value of a constant node.
  [[nodiscard]] std::optional<double> number(NodeId id) const;

 private:
  [[nodiscard]] NodeId shortcut(const Node& node);
  NodeId intern(const Node& node);
  [[nodiscard]] std::size_t slot_of(const Node& node) const;

  std::vector<Node> nodes_;
  std::vector<NodeId> slots_;  // A hash table with linear probing, at most half full.
  std::size_t most_nodes_;
};

/// Whether a node is a spot divided by an earlier spot.
bool is_growth(const Graph& graph, const Node& node);

/// The nodes that these formulas need, from the last to the first.
std::vector<NodeId> needed_by(const Graph& graph, const std::vector<NodeId>& formulas);

/// The dates after today on which a graph reads the spot, in order.
std::vector<double> spot_dates(const Graph& graph);

/// One more than the last asset that a graph reads.
std::size_t assets_read(const Graph& graph);

/// The growth per year of a quadratic variation over a window. `op` chooses the plain or the
/// smoothed one.
NodeId quadratic_variation_rate(Graph& graph, Op op, const Node& window);

/// The log of a corridor's level; 0 and infinity become no_level away.
double log_level(double level);

/// One value for each node of a graph.
template <class Value>
class PerNode {
 public:
  explicit PerNode(const Graph& graph, const Value& value = {})
      : values_(static_cast<std::size_t>(graph.size()), value) {}
  Value& operator[](NodeId id) { return values_[static_cast<std::size_t>(id)]; }
  const Value& operator[](NodeId id) const { return values_[static_cast<std::size_t>(id)]; }

 private:
  std::vector<Value> values_;
};

/// The value of an arithmetic node, given those of its inputs.
inline double compute(const Node& node, const PerNode<double>& values) {
  const auto input = [&](std::size_t i) {
    return node.inputs[i] == no_node ? 0 : values[node.inputs[i]];
  };
  return compute(node.op, input(0), input(1), input(2));
}

/// The value of every node on one path. observe(node) gives those that read the path.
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

/// Maps a node to rule(its id, a copy of it with its inputs mapped), each node once and depth
/// first. The rule may add to the graph. It keeps its own stack, since formulas are too deep for
/// recursion.
template <class Rule>
class Rewriter {
 public:
  Rewriter(const Graph& graph, Rule rule) : graph_(&graph), rule_(std::move(rule)) {}

  NodeId operator()(NodeId root) {
    if (root == no_node) return no_node;
    mapped_.resize(static_cast<std::size_t>(graph_->size()), no_node);
    for (stack_.push_back(root); !stack_.empty();) {
      const NodeId id = stack_.back();
      Node node = (*graph_)[id];
      for (NodeId& input : node.inputs) {
        if (input == no_node || stack_.back() != id) continue;
        if (mapped(input) == no_node) stack_.push_back(input);
        input = mapped(input);
      }
      if (stack_.back() != id) continue;
      stack_.pop_back();
      if (mapped(id) == no_node) mapped(id) = rule_(id, node);
    }
    return mapped(root);
  }
  void forget(NodeId id) { mapped(id) = no_node; }

 private:
  NodeId& mapped(NodeId id) { return mapped_[static_cast<std::size_t>(id)]; }

  const Graph* graph_;
  Rule rule_;
  std::vector<NodeId> mapped_;
  std::vector<NodeId> stack_;
};

/// Copies into `to` what the nodes that it is given need, and nothing else.
inline auto copier(const Graph& from, Graph& to) {
  return Rewriter(from, [&to](NodeId /*id*/, const Node& node) { return to.add(node); });
}

}  // namespace heston_rg::detail

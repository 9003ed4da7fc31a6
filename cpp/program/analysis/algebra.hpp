// Reads formulas as linear combinations, and as piecewise linear functions of one node.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "program/graph.hpp"

namespace heston_rg::detail {

/// weight times a node, or times its logarithm.
struct LinearTerm {
  NodeId node{};
  bool logarithm{};
  double weight{};
};

struct LinearForm {
  double constant{};
  std::vector<LinearTerm> terms{};  ///< In the order of their dates.
};

/// Expands the node, or its logarithm, through every sum, scaling and logarithm of a product.
LinearForm linear_form(const Graph& graph, NodeId root, bool logarithm = false);

struct Line {
  double slope{};
  double intercept{};

  [[nodiscard]] double at(double x) const { return slope * x + intercept; }
  bool operator==(const Line&) const = default;
};

/// lines[i] holds between breaks[i - 1] and breaks[i]. The values on the breaks are lost.
struct PiecewiseLinear {
  NodeId argument = no_node;  ///< A constant has none.
  std::vector<double> breaks{};
  std::vector<Line> lines{};

  /// On a break, it gives the line to the right.
  [[nodiscard]] Line line_at(double x) const;
  /// The function x -> this(inner(x)). The slope of `inner` must not be 0.
  [[nodiscard]] PiecewiseLinear after(Line inner) const;
  [[nodiscard]] PiecewiseLinear times(double factor) const;
};

/// Reads a node as a piecewise linear function of another, or failing that of itself.
PiecewiseLinear piecewise_linear(const Graph& graph, NodeId root);

/// Adds functions that share one argument. The caller must keep track of that argument.
PiecewiseLinear sum_of(std::span<const PiecewiseLinear> terms);

/// A formula of an earlier spot, the base, and a later one. It is payoff(later / base), or the base
/// times that.
struct FunctionOfGrowth {
  NodeId base{};
  bool times_base{};
  PiecewiseLinear payoff{};  ///< Its argument names the later spot.
};
std::optional<FunctionOfGrowth> function_of_growth(const Graph& graph, NodeId root);

}  // namespace heston_rg::detail

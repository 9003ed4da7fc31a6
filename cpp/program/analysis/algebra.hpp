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
  std::vector<LinearTerm> terms{};  ///< By date.
};

/// Opens every sum, scaling and logarithm of a product. Of the node, or of its logarithm.
LinearForm linear_form(const Graph& graph, NodeId root, bool logarithm = false);

struct Line {
  double slope{};
  double intercept{};

  [[nodiscard]] double at(double x) const { return slope * x + intercept; }
  bool operator==(const Line&) const = default;
};

/// lines[i] holds between breaks[i - 1] and breaks[i]. The values on the breaks are lost.
struct PiecewiseLinear {
  NodeId argument = no_node;  ///< None for a constant.
  std::vector<double> breaks{};
  std::vector<Line> lines{};

  /// On a break, the line to its right.
  [[nodiscard]] Line line_at(double x) const;
  /// x -> this(inner(x)), for a slope other than 0.
  [[nodiscard]] PiecewiseLinear after(Line inner) const;
  [[nodiscard]] PiecewiseLinear times(double factor) const;
};

/// Every node is such a function, if only of itself.
PiecewiseLinear piecewise_linear(const Graph& graph, NodeId root);

/// Of functions of one argument, which the sum does not name.
PiecewiseLinear sum_of(std::span<const PiecewiseLinear> terms);

/// A formula of two spots that is payoff(later / base), or the base times that.
struct FunctionOfGrowth {
  NodeId base{};
  bool times_base{};
  PiecewiseLinear payoff{};  ///< Its argument names the later spot.
};
std::optional<FunctionOfGrowth> function_of_growth(const Graph& graph, NodeId root);

}  // namespace heston_rg::detail

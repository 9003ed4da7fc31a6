#include "program/analysis/algebra.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <span>

namespace heston_rg::detail {
namespace {

// This is enough for a spread of several options. A longer formula counts as an argument of its
// own.
constexpr int most_nodes_read = 64;

PiecewiseLinear itself(NodeId id) { return {id, {}, {{1, 0}}}; }

/// The line that an operation makes of lines that do not cross near x. Empty if the result is not
/// linear.
std::optional<Line> combine(Op op, const std::array<Line, 3>& lines, double x) {
  const auto [f, g, h] = lines;
  switch (op) {
    case Op::add:
      return {{f.slope + g.slope, f.intercept + g.intercept}};
    case Op::subtract:
      return {{f.slope - g.slope, f.intercept - g.intercept}};
    case Op::multiply:
      if (f.slope != 0 && g.slope != 0) return std::nullopt;
      return {{f.slope * g.intercept + g.slope * f.intercept, f.intercept * g.intercept}};
    case Op::divide:
      if (g.slope != 0) return std::nullopt;
      return {{f.slope / g.intercept, f.intercept / g.intercept}};
    case Op::maximum:
    case Op::minimum:
      return (f.at(x) > g.at(x)) == (op == Op::maximum) ? f : g;
    case Op::abs:
      return f.at(x) > 0 ? f : Line{-f.slope, -f.intercept};
    case Op::where:
      return f.intercept != 0 ? g : h;
    default:
      if (!is_condition(op)) return std::nullopt;
      return {{0, compute(op, f.at(x), g.at(x), 0)}};
  }
}

/// A point inside piece i.
double inside(std::span<const double> breaks, std::size_t i) {
  if (breaks.empty()) return 0;
  if (i == 0) return breaks.front() - 1 - std::abs(breaks.front());
  if (i == breaks.size()) return breaks.back() + 1 + std::abs(breaks.back());
  return (breaks[i - 1] + breaks[i]) / 2;
}

std::array<Line, 3> lines_at(std::span<const PiecewiseLinear> inputs, double x) {
  std::array<Line, 3> lines{};
  for (std::size_t i = 0; i < inputs.size(); ++i) lines[i] = inputs[i].line_at(x);
  return lines;
}

/// The inputs' breaks and, if the operation compares them, the points where the first two cross.
std::vector<double> breaks_of(Op op, std::span<const PiecewiseLinear> inputs) {
  std::vector<double> breaks;
  const auto sort = [&] {
    std::ranges::sort(breaks);
    breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  };
  for (const PiecewiseLinear& input : inputs) {
    breaks.insert(breaks.end(), input.breaks.begin(), input.breaks.end());
  }
  sort();
  if (!is_max_or_min(op) && op != Op::abs && !is_comparison(op)) return breaks;
  for (std::size_t i = 0, count = breaks.size(); i <= count; ++i) {
    const auto [f, g, unused] = lines_at(inputs, inside({breaks.data(), count}, i));
    const double x = (g.intercept - f.intercept) / (f.slope - g.slope);
    const bool within = (i == 0 || x > breaks[i - 1]) && (i == count || x < breaks[i]);
    if (std::isfinite(x) && within) breaks.push_back(x);
  }
  sort();
  return breaks;
}

/// Adds a piece, unless it continues the last.
void append(PiecewiseLinear& f, double start, Line line) {
  if (!f.lines.empty() && line == f.lines.back()) return;
  if (!f.lines.empty()) f.breaks.push_back(start);
  f.lines.push_back(line);
}

/// The node `unit`, if there is one, is read as the number 1.
PiecewiseLinear read(const Graph& graph, NodeId id, NodeId unit, int& budget) {
  const Node& node = graph[id];
  if (id == unit) return {no_node, {}, {{0, 1}}};
  if (node.op == Op::constant) return {no_node, {}, {{0, node.numbers[0]}}};
  if (!is_arithmetic(node.op) || --budget < 0) return itself(id);
  for (const NodeId input : node.inputs) {  // Functions of one node share their date.
    if (unit == no_node && input != no_node && !graph.number(input) &&
        graph[input].date != node.date)
      return itself(id);
  }
  std::array<PiecewiseLinear, 3> operands;
  const std::span inputs(operands.data(), arity(node.op));
  PiecewiseLinear result;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    inputs[i] = read(graph, node.inputs[i], unit, budget);
    const NodeId argument = inputs[i].argument;
    if (result.argument == no_node) result.argument = argument;
    if (argument != no_node && argument != result.argument) return itself(id);
  }
  const std::vector<double> breaks = breaks_of(node.op, inputs);
  for (std::size_t i = 0; i <= breaks.size(); ++i) {
    const double x = inside(breaks, i);
    const std::optional<Line> line = combine(node.op, lines_at(inputs, x), x);
    if (!line || !std::isfinite(line->slope + line->intercept)) return itself(id);
    append(result, i > 0 ? breaks[i - 1] : 0, *line);
  }
  return result;
}

// The number 0 is homogeneous of every degree.
constexpr int any_degree = std::numeric_limits<int>::max();

/// The power of c by which a formula grows when every spot is scaled by c, if there is one. It
/// leaves the formula's earliest spot in `earliest`.
std::optional<int> degree_of(const Graph& graph, NodeId id, NodeId& earliest, int& budget) {
  const Node& node = graph[id];
  if (node.op == Op::constant) return node.numbers[0] == 0 ? any_degree : 0;
  if (node.op == Op::spot) {
    if (earliest == no_node || node.date < graph[earliest].date) earliest = id;
    return 1;
  }
  if (!is_arithmetic(node.op) || --budget < 0) return std::nullopt;
  std::array degrees{any_degree, any_degree, any_degree};
  for (std::size_t i = 0; i < arity(node.op); ++i) {
    const std::optional<int> degree = degree_of(graph, node.inputs[i], earliest, budget);
    if (!degree) return std::nullopt;
    degrees[i] = *degree;
  }
  const int x = degrees[node.op == Op::where ? 1 : 0];
  const int y = degrees[node.op == Op::where ? 2 : 1];
  const bool has_zero = std::max(x, y) == any_degree;
  if (node.op == Op::multiply) return has_zero ? any_degree : x + y;
  if (node.op == Op::divide) return has_zero ? std::nullopt : std::optional(x - y);
  if ((x != y && !has_zero) || (node.op >= Op::exp && node.op <= Op::sqrt)) return std::nullopt;
  return is_condition(node.op) ? 0 : std::min(x, y);
}

}  // namespace

// Weights flow from the root to the inputs, latest node first, so that each node is expanded once.
LinearForm linear_form(const Graph& graph, NodeId root, bool logarithm) {
  LinearForm form;
  std::map<std::pair<NodeId, bool>, double, std::greater<>> open{{{root, logarithm}, 1.0}};
  while (!open.empty()) {
    const auto [id, in_log] = open.begin()->first;
    const double weight = open.begin()->second;
    open.erase(open.begin());
    const Op op = graph[id].op;
    const auto [x, y, z] = graph[id].inputs;
    const std::optional<double> number = graph.number(id);
    const std::optional<double> left = graph.number(x);
    const std::optional<double> right = graph.number(y);
    if (number && (!in_log || *number > 0)) {
      form.constant += weight * (in_log ? std::log(*number) : *number);
    } else if (in_log ? op == Op::multiply || op == Op::divide
                      : op == Op::add || op == Op::subtract) {
      open[{x, in_log}] += weight;
      open[{y, in_log}] += op == Op::multiply || op == Op::add ? weight : -weight;
    } else if (op == (in_log ? Op::exp : Op::log)) {
      open[{x, !in_log}] += weight;
    } else if (in_log && op == Op::sqrt) {
      open[{x, true}] += weight / 2;
    } else if (op == Op::multiply && (left || right)) {
      open[{left ? y : x, false}] += weight * left.value_or(right.value_or(0));
    } else if (op == Op::divide && right) {
      open[{x, false}] += weight / *right;
    } else {
      form.terms.push_back({id, in_log, weight});
    }
  }
  std::ranges::stable_sort(form.terms, {}, [&](const LinearTerm& t) { return graph[t.node].date; });
  return form;
}

Line PiecewiseLinear::line_at(double x) const {
  return lines[static_cast<std::size_t>(std::ranges::upper_bound(breaks, x) - breaks.begin())];
}

PiecewiseLinear PiecewiseLinear::after(Line inner) const {
  PiecewiseLinear result = *this;
  for (double& x : result.breaks) x = (x - inner.intercept) / inner.slope;
  for (Line& line : result.lines) line = {line.slope * inner.slope, line.at(inner.intercept)};
  if (inner.slope < 0) {
    std::ranges::reverse(result.breaks);
    std::ranges::reverse(result.lines);
  }
  return result;
}

PiecewiseLinear PiecewiseLinear::times(double factor) const {
  PiecewiseLinear result = *this;
  for (Line& line : result.lines) line = {factor * line.slope, factor * line.intercept};
  return result;
}

PiecewiseLinear piecewise_linear(const Graph& graph, NodeId root) {
  int budget = most_nodes_read;
  return read(graph, root, no_node, budget);
}

PiecewiseLinear sum_of(std::span<const PiecewiseLinear> terms) {
  if (terms.size() == 1) return terms[0];
  const std::vector<double> breaks = breaks_of(Op::add, terms);
  PiecewiseLinear sum;
  for (std::size_t i = 0; i <= breaks.size(); ++i) {
    const double start = i > 0 ? breaks[i - 1] : -HUGE_VAL;
    Line total;
    for (const PiecewiseLinear& term : terms) {
      const Line line = term.line_at(start);
      total = {total.slope + line.slope, total.intercept + line.intercept};
    }
    append(sum, start, total);
  }
  return sum;
}

std::optional<FunctionOfGrowth> function_of_growth(const Graph& graph, NodeId root) {
  NodeId base = no_node;
  int budget = most_nodes_read;
  const std::optional<int> degree = degree_of(graph, root, base, budget);
  if (base == no_node || (degree != 0 && degree != 1)) return std::nullopt;
  budget = most_nodes_read;
  PiecewiseLinear payoff = read(graph, root, base, budget);
  if (payoff.argument == no_node || graph[payoff.argument].op != Op::spot) return std::nullopt;
  return {{base, degree == 1, std::move(payoff)}};
}

}  // namespace heston_rg::detail

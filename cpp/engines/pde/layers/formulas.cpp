#include "engines/pde/layers/formulas.hpp"

#include <algorithm>

#include "engines/measures.hpp"

namespace heston_rg::detail::pde {
namespace {

// Points closer than this share of their size are one point.
constexpr double same_point = 1e-12;
// A sign is looked for between this and its inverse. No price depends on what lies beyond.
constexpr double least_point = 1e-30;
constexpr int most_bisections = 20'000;
constexpr std::size_t most_curve_nodes = 256;
constexpr Range everything{-HUGE_VAL, HUGE_VAL};

Range hull(std::initializer_list<double> values) {
  if (std::ranges::any_of(values, [](double x) { return std::isnan(x); })) return everything;
  return {std::min(values), std::max(values)};
}

/// Interval arithmetic: a range that holds every result of the operation.
Range enclosure(const Node& node, Range x, Range y) {
  const auto of = [&](double first, double second) { return compute(node.op, first, second, 0); };
  if (node.op == Op::divide && y.low <= 0 && y.high >= 0) return everything;
  if (node.op == Op::multiply && node.inputs[0] == node.inputs[1] && x.low < 0 && x.high > 0)
    return hull({0, x.low * x.low, x.high * x.high});
  return hull({of(x.low, y.low), of(x.low, y.high), of(x.high, y.low), of(x.high, y.high)});
}

/// The value of each step, where a value is a number or a range.
template <class Value, class Apply>
void run_steps(const std::vector<Node>& steps, Value spot, Value variance, const Apply& apply,
               std::vector<Value>& values) {
  values.resize(steps.size());
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const Node& node = steps[i];
    const auto input = [&](std::size_t k) {
      return values[static_cast<std::size_t>(node.inputs[k])];
    };
    if (node.op == Op::constant) {
      if constexpr (std::is_same_v<Value, Range>) {
        values[i] = {node.numbers[0], node.numbers[0]};
      } else {
        values[i] = node.numbers[0];
      }
    } else if (is_arithmetic(node.op)) {
      values[i] = apply(node, input(0), input(arity(node.op) - 1));
    } else {
      values[i] = node.op == Op::spot ? spot : variance;
    }
  }
}

double on_numbers(const Node& node, double x, double y) { return compute(node.op, x, y, 0); }

Range without_ends(Range range) {
  return {std::max(range.low * (1 + same_point), least_point),
          std::min(range.high * (1 - same_point), 1 / least_point)};
}

SignInBox sign_of_line(const Formula& line, Range spots) {
  const auto sign = [](double x) { return x > 0 ? 1.0 : (x < 0 ? -1.0 : 0.0); };
  if (line.slope == 0) return {sign(line.intercept)};
  const double root = -line.intercept / line.slope;
  const Range inside = without_ends(spots);
  if (root > inside.low && root < inside.high) return {.cut = {{axis::spot, root}}};
  return {sign(root <= inside.low ? line.slope : -line.slope)};
}

/// Bisects from left to right until the sign is certain on each part, so no root is overlooked.
std::optional<SignInBox> sign_of_curve(const std::vector<Node>& steps, Box box, axis::Index along) {
  std::vector<Range> values;
  std::vector parts{without_ends(box[along])};
  double sign = 0;
  double certain_until = 0;
  for (int count = 0; !parts.empty(); ++count) {
    if (count == most_bisections) return std::nullopt;
    const Range part = box[along] = parts.back();
    parts.pop_back();
    run_steps(steps, box[axis::spot], box[axis::variance], enclosure, values);
    const Range value = values.back();
    // An exponential that has underflowed is 0 on a whole part, and has no sign of its own.
    if (value.low == 0 && value.high == 0) continue;
    if (value.low >= 0 || value.high <= 0) {
      const double own = value.high > 0 ? 1 : -1;
      if (own == -sign) return {{.cut = {{along, (certain_until + part.low) / 2}}}};
      sign = own;
      certain_until = part.high;
    } else if (part.high > part.low * (1 + same_point / 8)) {
      const double middle = std::sqrt(part.low * part.high);
      parts.insert(parts.end(), {{middle, part.high}, {part.low, middle}});
    }
  }
  return {{sign}};
}

}  // namespace

NodeId Curves::node_of(const Formula& formula) {
  if (!formula.is_line()) return formula.curve;
  return graph_.affine(formula.slope, graph_.observe(Op::spot, 1), formula.intercept);
}

Formula Curves::curve_of(NodeId node) {
  steps_.resize(static_cast<std::size_t>(graph_.size()));
  Steps& steps = steps_[static_cast<std::size_t>(node)];
  if (!steps.empty()) return {.curve = node};
  std::vector<NodeId> needed = needed_by(graph_, {node});
  if (needed.size() > most_curve_nodes) throw Unsuitable("a formula on one date is too long");
  std::ranges::reverse(needed);
  for (const NodeId id : needed) {
    for (NodeId& input : steps.emplace_back(graph_[id]).inputs) {
      if (input != no_node)
        input = static_cast<NodeId>(std::ranges::lower_bound(needed, input) - needed.begin());
    }
  }
  return {.curve = node};
}

Formula Curves::variance() { return curve_of(graph_.observe(Op::variance, 1)); }

Formula Curves::apply(Op op, const Formula& x, const Formula& y) {
  if (x.is_number() && y.is_number()) return {compute(op, x.intercept, y.intercept, 0)};
  if (op == Op::subtract && x == y) return {};
  if ((op == Op::multiply && (x.is_zero() || y.is_zero())) || (op == Op::divide && x.is_zero()))
    return {};
  if (x.is_line() && y.is_line()) {
    if (op == Op::add) return {x.intercept + y.intercept, x.slope + y.slope};
    if (op == Op::subtract) return {x.intercept - y.intercept, x.slope - y.slope};
    if (op == Op::divide && y.is_number())
      return {x.intercept / y.intercept, x.slope / y.intercept};
    if (op == Op::multiply && (x.is_number() || y.is_number()))
      return {x.intercept * y.intercept, x.slope * y.intercept + y.slope * x.intercept};
  }
  const NodeId first = node_of(x);
  return curve_of(graph_.apply(op, first, arity(op) == 2 ? node_of(y) : no_node));
}

bool Curves::reads(const Formula& formula, axis::Index axis) const {
  if (formula.is_line()) return axis == axis::spot && formula.slope != 0;
  const Op op = axis == axis::spot ? Op::spot : Op::variance;
  return std::ranges::count(steps_of(formula), op, &Node::op) > 0;
}

std::optional<SignInBox> Curves::sign(const Formula& formula, const Box& box) const {
  if (formula.is_line()) {
    if (std::isnan(formula.intercept) || !std::isfinite(formula.slope)) return std::nullopt;
    return sign_of_line(formula, box[axis::spot]);
  }
  const bool reads_spot = reads(formula, axis::spot);
  if (reads_spot && reads(formula, axis::variance)) return std::nullopt;
  return sign_of_curve(steps_of(formula), box, reads_spot ? axis::spot : axis::variance);
}

double Curves::at(const Formula& formula, double spot, double variance) const {
  double value = 0;
  evaluate(formula, {&spot, 1}, variance, {&value, 1});
  return value;
}

void Curves::evaluate(const Formula& formula, std::span<const double> spots, double variance,
                      std::span<double> values) const {
  if (formula.is_line()) {
    for (std::size_t i = 0; i < spots.size(); ++i)
      values[i] = formula.intercept + formula.slope * spots[i];
    return;
  }
  std::vector<double> all;
  for (std::size_t i = 0; i < spots.size(); ++i) {
    run_steps(steps_of(formula), spots[i], variance, on_numbers, all);
    values[i] = all.back();
  }
}

bool Curves::hides_peak(const Formula& formula, std::span<const double> spots,
                        Range variances) const {
  if (formula.is_line()) return false;
  const Steps& steps = steps_of(formula);
  std::vector<double> seen(steps.size());
  std::vector<double> possible(steps.size());
  std::vector<double> values;
  std::vector<Range> ranges;
  for (std::size_t i = 0; i < spots.size(); ++i) {
    run_steps(steps, Range{spots[i > 0 ? i - 1 : 0], spots[i]}, variances, enclosure, ranges);
    for (const double variance : {variances.low, variances.high}) {
      run_steps(steps, spots[i], variance, on_numbers, values);
      for (std::size_t k = 0; k < steps.size(); ++k) {
        seen[k] = std::max(seen[k], std::abs(values[k]));
        possible[k] = std::max({possible[k], -ranges[k].low, ranges[k].high});
      }
    }
  }
  for (std::size_t k = 0; k < steps.size(); ++k) {
    const bool can_peak = steps[k].op == Op::exp || steps[k].op == Op::divide;
    if (can_peak && (possible[k] > 2 * seen[k] || std::isinf(possible[k]))) return true;
  }
  return false;
}

}  // namespace heston_rg::detail::pde

#include "engines/monte_carlo/smoothing/conditioning.hpp"

#include <cmath>
#include <optional>

namespace heston_rg::detail {
namespace {

NodeId weighted_sum(Graph& graph, Op op, const LogSum& of, const std::vector<double>& weights) {
  NodeId sum = no_node;
  for (std::size_t j = 0; j < of.dates.size(); ++j)
    sum = graph.observe(op, of.dates[j], weights[j], sum, of.asset);
  return sum;
}

std::optional<NodeId> conditional_term(Graph& graph, const LinearTerm& term, double payment) {
  const Node node = graph[term.node];
  if (term.logarithm) return std::nullopt;
  if (node.op == Op::variance) return term.node;
  if (node.op == Op::realised_variance) {
    return quadratic_variation_rate(graph, Op::smoothed_quadratic_variation, node);
  }
  if (node.op != Op::multiply || node.inputs[0] != node.inputs[1]) return std::nullopt;
  const auto sum = as_log_sum(graph, linear_form(graph, node.inputs[0]), payment);
  if (!sum || sum->dates.empty()) return std::nullopt;
  const auto [mean, variance] = conditional(graph, *sum);
  return graph.apply(Op::add, graph.apply(Op::multiply, mean, mean), variance);
}

std::optional<NodeId> conditional_sum(Graph& graph, const LinearForm& form, double payment) {
  if (!std::isfinite(form.constant)) return std::nullopt;
  NodeId sum = graph.constant(form.constant);
  for (const LinearTerm& term : form.terms) {
    const std::optional<NodeId> mean = conditional_term(graph, term, payment);
    if (!mean || !std::isfinite(term.weight)) return std::nullopt;
    sum = graph.apply(Op::add, sum, graph.affine(term.weight, *mean));
  }
  return sum;
}

}  // namespace

// A move of the log spot up to date j counts with the weights of j and of all later dates.
// Summation by parts then gives this formula.
std::vector<double> variance_weights(const LogSum& sum) {
  std::vector<double> weights(sum.dates.size());
  double later = 0;
  for (std::size_t j = weights.size(); j-- > 0;) {
    weights[j] = sum.weights[j] * (sum.weights[j] + 2 * later);
    later += sum.weights[j];
  }
  return weights;
}

Normal realised(Graph& graph, const LogSum& sum) {
  const Node average{.op = Op::log_average, .date = sum.end};
  const NodeId mean =
      sum.dates.empty()
          ? graph.affine(sum.density * sum.end, graph.add(average), sum.shift)
          : graph.affine(1, weighted_sum(graph, Op::log_spot, sum, sum.weights), sum.shift);
  return {mean, graph.constant(0)};
}

Normal conditional(Graph& graph, const LogSum& sum) {
  if (sum.dates.empty()) {
    const auto running = [&](Op op) {
      return graph.running({.op = op, .numbers = {sum.end}}, sum.end);
    };
    return {graph.affine(sum.density, running(Op::running_mean_integral), sum.shift),
            graph.affine(sum.density * sum.density, running(Op::running_integral_variance))};
  }
  return {graph.affine(1, weighted_sum(graph, Op::conditional_mean, sum, sum.weights), sum.shift),
          weighted_sum(graph, Op::conditional_variance, sum, variance_weights(sum))};
}

NodeId moment(Graph& graph, Normal normal, double power, double shift) {
  // A control that overflowed would give NaN even with a coefficient of 0.
  constexpr double largest_log = 600;
  const NodeId log_mean = graph.apply(Op::add, graph.affine(power, normal.mean, shift),
                                      graph.affine(power * power / 2, normal.variance));
  return graph.apply(Op::exp, graph.apply(Op::minimum, log_mean, graph.constant(largest_log)));
}

Expectation::Expectation(Graph& graph, Normal normal, NodeId known)
    : graph_(&graph),
      mean_(normal.mean),
      lognormal_(graph.apply(Op::lognormal, normal.mean, normal.variance)),
      known_(known),
      forward_(graph.part(lognormal_, row_of::forward)) {
  if (known != no_node) forward_ = graph.apply(Op::add, forward_, known);
}

NodeId Expectation::of(const Leg& leg) const {
  Graph& graph = *graph_;
  const auto [slope, intercept] = leg.line;
  if (lognormal_ != no_node) {
    return graph.add(
        {Op::black, {mean_, lognormal_, known_}, 0, {leg.side, leg.strike, slope, intercept}});
  }
  const NodeId moneyness = graph.affine(leg.side, forward_, -leg.side * leg.strike);
  const NodeId zero = graph.constant(0);
  if (leg.is_vanilla()) {
    return graph.affine(leg.side * slope, graph.apply(Op::maximum, moneyness, zero));
  }
  return graph.apply(Op::weigh, graph.apply(Op::less, zero, moneyness),
                     graph.affine(slope, forward_, intercept));
}

NodeId Expectation::of(const Legs& payoff) const {
  NodeId sum = graph_->affine(payoff.line.slope, forward_, payoff.line.intercept);
  for (const Leg& leg : payoff.legs) sum = graph_->apply(Op::add, sum, of(leg));
  return sum;
}

bool condition_on_variance(TermSheet& sheet) {
  Graph& graph = sheet.graph;
  std::vector<Event> events = sheet.events;
  NodeId argument = no_node;
  std::optional<NodeId> expected;
  for (Event& event : events) {
    if (event.kind != EventKind::pay || sheet.callback) return false;
    for (NodeId& amount : event.amounts) {
      if (graph[amount].date == 0) continue;
      const PiecewiseLinear payoff = piecewise_linear(graph, amount);
      if (!payoff.breaks.empty() || payoff.lines[0].slope == 0) return false;
      if (std::exchange(argument, payoff.argument) != payoff.argument)
        expected = conditional_sum(graph, linear_form(graph, argument), event.date);
      if (!expected) return false;
      amount = graph.affine(payoff.lines[0].slope, *expected, payoff.lines[0].intercept);
    }
  }
  sheet.events = std::move(events);
  return true;
}

}  // namespace heston_rg::detail

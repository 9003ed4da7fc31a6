#include "language/option_strip.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "language/today.hpp"

namespace heston_rg::detail {
namespace {

constexpr double weight_rounding = 1e-12;
// An option is near the top of an amount, under a condition or two and a rebate.
constexpr std::size_t most_nodes_searched = 24;

/// A node as a line in an underlying: in money, or in shares bought at the reset.
struct Reading {
  Underlying underlying{};
  std::optional<double> reset{};
  Line line{1, 0};
};

bool same_underlying(const Reading& first, const Reading& second) {
  const LogSum& a = first.underlying.sum;
  const LogSum& b = second.underlying.sum;
  return first.reset == second.reset &&
         first.underlying.arithmetic == second.underlying.arithmetic && a.shift == b.shift &&
         a.dates == b.dates && a.weights == b.weights && a.density == b.density && a.end == b.end;
}

/// The terms as a LogSum's dates or density, if all are spots on dates or one is that average.
std::optional<LogSum> weights_of(const Graph& graph, const LinearForm& form, bool logarithm,
                                 double payment) {
  LogSum sum{.payment = payment};
  for (const LinearTerm& term : form.terms) {
    const Node& node = graph[term.node];
    const bool averages = node.op == (logarithm ? Op::log_average : Op::average) &&
                          !term.logarithm && node.numbers[0] == 0;
    if (!std::isfinite(term.weight + form.constant)) return std::nullopt;
    if (averages && form.terms.size() == 1) {
      sum.density = term.weight / node.date;
      sum.end = node.date;
    } else if (node.op == Op::spot && term.logarithm == logarithm) {
      sum.dates.push_back(node.date);
      sum.weights.push_back(term.weight);
    } else {
      return std::nullopt;
    }
  }
  return form.terms.empty() ? std::nullopt : std::optional(sum);
}

/// The transforms need every move of the log spot to count with a weight between 0 and 1.
bool has_transform(const LogSum& sum) {
  const auto allowed = [](double w) { return w >= -weight_rounding && w <= 1 + weight_rounding; };
  double later = sum.density * sum.end;
  for (std::size_t j = sum.dates.size(); allowed(later) && j-- > 0;) later += sum.weights[j];
  return allowed(later) && (sum.density > 0 || !sum.dates.empty());
}

std::optional<Reading> read_underlying(const Graph& graph, NodeId node, double payment) {
  const std::optional<LogSum> logs = as_log_sum(graph, linear_form(graph, node, true), payment);
  if (logs && has_transform(*logs)) return {{{*logs}}};
  const LinearForm form = linear_form(graph, node);
  std::optional<LogSum> sum = weights_of(graph, form, false, payment);
  if (!sum) return std::nullopt;
  const std::vector<double> weights = sum->weights;
  if (weights.size() == 2 && weights[0] * weights[1] <= 0 && weights[1] != 0 &&
      form.constant == 0) {
    sum->weights = {-1, 1};
    return {{{*sum}, sum->dates[0], {weights[1], weights[0]}}};
  }
  double total = sum->density * sum->end;
  for (const double weight : weights) total += weight;
  if (total == 0 || std::ranges::any_of(weights, [&](double w) { return w * total <= 0; })) {
    return std::nullopt;
  }
  sum->density /= total;
  for (double& weight : sum->weights) weight /= total;
  return {{{*sum, true}, std::nullopt, {total, form.constant}}};
}

/// f(c x) = c f(x) for c > 0, so that a share can be taken out.
bool is_homogeneous(const PiecewiseLinear& f) {
  return std::ranges::all_of(f.breaks, [](double x) { return x == 0; }) &&
         std::ranges::all_of(f.lines, [](const Line& line) { return line.intercept == 0; });
}

std::optional<SummedOption> as_option(const Graph& graph, const LinearTerm& term, double payment) {
  PiecewiseLinear payoff = piecewise_linear(graph, term.node);
  if (term.logarithm || payoff.argument == no_node || !std::isfinite(term.weight)) {
    return std::nullopt;
  }
  std::optional<LogSum> sum = as_log_sum(graph, linear_form(graph, payoff.argument, true), payment);
  if (!sum || sum->dates.empty() || sum->dates.back() == 0 || !has_transform(*sum))
    return std::nullopt;
  for (Line& line : payoff.lines) line = {term.weight * line.slope, term.weight * line.intercept};
  return {{std::move(*sum), std::move(payoff)}};
}

}  // namespace

std::optional<LogSum> as_log_sum(const Graph& graph, const LinearForm& form, double payment) {
  std::optional<LogSum> sum = weights_of(graph, form, true, payment);
  if (sum) sum->shift = form.constant;
  return sum;
}

std::optional<OptionStrip> as_option_strip(TermSheet& sheet) {
  Graph& graph = sheet.graph;
  const double payment = sheet.events.back().date;
  const bool pays_once = std::ranges::all_of(sheet.events, [&](const Event& event) {
    return event.kind == EventKind::pay && event.date == payment;
  });
  if (!pays_once || is_certain(sheet)) return std::nullopt;
  OptionStrip strip;
  std::optional<Reading> first;
  std::map<NodeId, Line> lines;
  for (std::size_t i = 0; i < sheet.outputs; ++i) {
    NodeId amount = entry(sheet.events[0].amounts, i);
    for (std::size_t e = 1; e < sheet.events.size(); ++e) {
      amount = graph.apply(Op::add, amount, entry(sheet.events[e].amounts, i));
    }
    const PiecewiseLinear payoff = piecewise_linear(graph, amount);
    if (payoff.argument == no_node) return std::nullopt;
    if (!lines.contains(payoff.argument)) {
      const std::optional<Reading> reading = read_underlying(graph, payoff.argument, payment);
      if (!first) first = reading;
      if (!reading || !same_underlying(*first, *reading)) return std::nullopt;
      lines[payoff.argument] = reading->line;
    }
    if (first->reset && !is_homogeneous(payoff)) return std::nullopt;
    strip.payoffs.push_back(payoff.after(lines[payoff.argument]));
  }
  strip.underlying = first->underlying;
  strip.reset = first->reset;
  return strip;
}

std::optional<OptionSum> embedded_option_sum(const TermSheet& sheet, std::size_t most_options) {
  const Graph& graph = sheet.graph;
  const Event& last = sheet.events.back();
  std::vector queue{last.amounts[0]};
  for (std::size_t next = 0; next < std::min(queue.size(), most_nodes_searched); ++next) {
    const LinearForm form = linear_form(graph, queue[next]);
    if (form.terms.size() > most_options || !std::isfinite(form.constant)) return std::nullopt;
    OptionSum found{queue[next], form.constant};
    for (const LinearTerm& term : form.terms) {
      std::optional<SummedOption> option = as_option(graph, term, last.date);
      if (!option) break;
      found.options.push_back(std::move(*option));
    }
    if (found.options.size() > 1 && found.options.size() == form.terms.size()) return found;
    for (const LinearTerm& term : form.terms) {
      for (const NodeId input : graph[term.node].inputs) {
        if (input != no_node) queue.push_back(input);
      }
    }
  }
  return std::nullopt;
}

std::optional<std::vector<double>> embedded_strikes(
    const TermSheet& sheet, const std::function<bool(const Node&)>& is_underlying) {
  const Graph& graph = sheet.graph;
  std::vector<double> strikes;
  for (std::size_t i = 0; i < sheet.outputs; ++i) {
    std::vector queue{entry(sheet.events.back().amounts, i)};
    for (std::size_t next = 0; strikes.size() == i; ++next) {
      if (next == std::min(queue.size(), most_nodes_searched)) return std::nullopt;
      const Node& node = graph[queue[next]];
      if (node.op == Op::maximum || node.op == Op::minimum) {
        const PiecewiseLinear f = piecewise_linear(graph, queue[next]);
        if (f.breaks.size() == 1 && is_underlying(graph[f.argument]))
          strikes.push_back(f.breaks[0]);
      }
      for (const NodeId input : node.inputs) {
        if (input != no_node && !is_condition(graph[input].op)) queue.push_back(input);
      }
    }
  }
  return strikes;
}

}  // namespace heston_rg::detail

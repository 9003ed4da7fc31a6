#include "program/analysis/option_strip.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "program/analysis/bounds.hpp"

namespace heston_rg::detail {
namespace {

constexpr double weight_rounding = 1e-12;
// An embedded option is near the top of an amount, under a condition or two and a rebate, so the
// search stops after this many nodes.
constexpr std::size_t most_nodes_searched = 24;

// The most terms that are read over all outputs. The time to add up the options of one output grows
// as the square of their number.
constexpr std::size_t most_split_terms = 8 * limits::strikes;

struct LineInUnderlying {
  Underlying underlying{};
  Line line{1, 0};
};

bool same_underlying(const OptionStrip& first, const OptionStrip& second) {
  const LogSum& a = first.underlying.sum;
  const LogSum& b = second.underlying.sum;
  return first.reset == second.reset && a.payment == b.payment &&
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

/// Whether the sum has a weight after today. One without, such as log(S(1) / S(1)), is certain and
/// may lie exactly on a strike.
bool is_random(const LogSum& sum) {
  for (std::size_t j = 0; j < sum.dates.size(); ++j) {
    if (sum.dates[j] > 0 && std::abs(sum.weights[j]) > weight_rounding) return true;
  }
  return sum.density > 0;
}

std::optional<LineInUnderlying> read_underlying(const Graph& graph, NodeId node, double payment) {
  const std::optional<LogSum> logs = as_log_sum(graph, linear_form(graph, node, true), payment);
  if (logs && has_transform(*logs) && is_random(*logs)) return {{{*logs}}};
  const LinearForm form = linear_form(graph, node);
  std::optional<LogSum> sum = weights_of(graph, form, false, payment);
  if (!sum) return std::nullopt;
  const std::vector<double> weights = sum->weights;
  double total = sum->density * sum->end;
  for (const double weight : weights) total += weight;
  if (total == 0 || std::ranges::any_of(weights, [&](double w) { return w * total <= 0; })) {
    return std::nullopt;
  }
  sum->density /= total;
  for (double& weight : sum->weights) weight /= total;
  return {{{*sum, true}, {total, form.constant}}};
}

/// Sorts the options of a sheet by their underlyings.
class StripReader {
 public:
  explicit StripReader(TermSheet& sheet)
      : graph_(&sheet.graph),
        outputs_(sheet.outputs),
        may_be_undefined_(can_be_undefined(sheet.graph)) {}

  /// False unless each amount is an option, or a sum of options and of amounts known today.
  bool read(const Event& event) {
    Graph& graph = *graph_;
    const NodeId zero = graph.constant(0);
    Event certain{
        EventKind::pay, event.date, std::vector(event.amounts.size(), zero), {}, event.paid};
    for (std::size_t i = 0; i < event.amounts.size(); ++i) {
      const Place place{event.date, event.payment(), i, event.amounts.size() == 1 ? outputs_ : 1};
      if (add_option(event.amounts[i], 1, place)) continue;
      const LinearForm form = linear_form(graph, event.amounts[i]);
      terms_read_ += form.terms.size() * place.outputs;
      if (terms_read_ > most_split_terms || !std::isfinite(form.constant)) return false;
      NodeId& known = certain.amounts[i] = graph.constant(form.constant);
      for (const auto [node, logarithm, weight] : form.terms) {
        if (logarithm || !std::isfinite(weight)) return false;
        if (graph[node].date == 0 && !may_be_undefined_) {
          known = graph.apply(Op::add, known, graph.affine(weight, node));
        } else if (!add_option(node, weight, place)) {
          return false;
        }
      }
    }
    if (std::ranges::count(certain.amounts, zero) < std::ssize(certain.amounts))
      found_.certain.push_back(std::move(certain));
    return true;
  }

  StripSum finish() && {
    for (std::size_t s = 0; s < options_.size(); ++s) {
      for (const auto& options : options_[s]) found_.strips[s].payoffs.push_back(sum_of(options));
    }
    return std::move(found_);
  }

 private:
  struct Place {
    double date;
    double payment;
    std::size_t first_output;
    std::size_t outputs;
  };

  /// Reads a node as a strip with one payoff.
  std::optional<OptionStrip> as_strip(NodeId node, double payment) {
    const Graph& graph = *graph_;
    if (graph[node].date == 0) return std::nullopt;
    const PiecewiseLinear payoff = piecewise_linear(graph, node);
    if (payoff.argument == no_node) return std::nullopt;
    const auto [known, is_new] = readings_.try_emplace({payoff.argument, payment});
    if (is_new) known->second = read_underlying(graph, payoff.argument, payment);
    if (const std::optional<LineInUnderlying>& reading = known->second)
      return {{reading->underlying, std::nullopt, {payoff.after(reading->line)}}};
    std::optional<FunctionOfGrowth> growth = function_of_growth(graph, node);
    if (!growth) return std::nullopt;
    const double start = graph[growth->base].date;
    const LogSum sum{.payment = payment,
                     .dates = {start, graph[growth->payoff.argument].date},
                     .weights = {-1, 1}};
    return {{{sum},
             growth->times_base ? std::optional(start) : std::nullopt,
             {std::move(growth->payoff)}}};
  }

  bool add_option(NodeId node, double weight, Place place) {
    const std::optional<OptionStrip> option = as_strip(node, place.payment);
    if (!option) return false;
    std::vector<OptionStrip>& strips = found_.strips;
    const auto s = static_cast<std::size_t>(
        std::ranges::find_if(
            strips, [&](const OptionStrip& strip) { return same_underlying(strip, *option); }) -
        strips.begin());
    if (s == most_summed_options) return false;
    if (s == strips.size()) {
      strips.push_back({option->underlying, option->reset, {}, place.date});
      options_.emplace_back(outputs_);
    }
    for (std::size_t i = 0; i < place.outputs; ++i)
      options_[s][place.first_output + i].push_back(option->payoffs[0].times(weight));
    return true;
  }

  Graph* graph_;
  std::size_t outputs_;
  bool may_be_undefined_;
  std::size_t terms_read_{};
  StripSum found_;
  std::vector<std::vector<std::vector<PiecewiseLinear>>> options_;  // By strip, then output.
  std::map<std::pair<NodeId, double>, std::optional<LineInUnderlying>>
      readings_;  // By node and payment.
};

std::optional<SummedOption> as_option(const Graph& graph, const LinearTerm& term, double payment) {
  const PiecewiseLinear payoff = piecewise_linear(graph, term.node);
  if (term.logarithm || payoff.argument == no_node || !std::isfinite(term.weight)) {
    return std::nullopt;
  }
  std::optional<LogSum> sum = as_log_sum(graph, linear_form(graph, payoff.argument, true), payment);
  if (!sum || sum->dates.empty() || !is_random(*sum) || !has_transform(*sum)) return std::nullopt;
  return {{std::move(*sum), payoff.times(term.weight)}};
}

}  // namespace

std::optional<LogSum> as_log_sum(const Graph& graph, const LinearForm& form, double payment) {
  std::optional<LogSum> sum = weights_of(graph, form, true, payment);
  if (sum) sum->shift = form.constant;
  return sum;
}

std::optional<StripSum> as_strip_sum(TermSheet& sheet) {
  if (!only_pays(sheet) || sheet.callback) return std::nullopt;
  StripReader reader(sheet);
  for (const Event& event : sheet.events) {
    if (!reader.read(event)) return std::nullopt;
  }
  StripSum sum = std::move(reader).finish();
  return sum.strips.empty() ? std::nullopt : std::optional(std::move(sum));
}

std::optional<OptionSum> embedded_option_sum(const TermSheet& sheet) {
  const Graph& graph = sheet.graph;
  const Event& last = sheet.events.back();
  std::vector queue{last.amounts[0]};
  for (std::size_t next = 0; next < std::min(queue.size(), most_nodes_searched); ++next) {
    const LinearForm form = linear_form(graph, queue[next]);
    if (form.terms.size() > most_summed_options || !std::isfinite(form.constant))
      return std::nullopt;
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
      if (is_max_or_min(node.op)) {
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

bool Leg::is_vanilla() const {
  constexpr double strike_rounding = 1e-12;
  return std::abs(line.at(strike)) <= strike_rounding * std::abs(line.intercept);
}

Legs legs_of(const PiecewiseLinear& payoff, double side) {
  Legs result{side < 0 ? payoff.lines.back() : payoff.lines.front()};
  for (std::size_t i = 0; i < payoff.breaks.size(); ++i) {
    const Line below = payoff.lines[i];
    const Line above = payoff.lines[i + 1];
    result.legs.push_back(
        {side,
         payoff.breaks[i],
         {side * (above.slope - below.slope), side * (above.intercept - below.intercept)}});
  }
  return result;
}

}  // namespace heston_rg::detail

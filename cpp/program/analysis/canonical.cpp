#include "program/analysis/canonical.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "program/analysis/algebra.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/dividends.hpp"
#include "program/analysis/respellings.hpp"
#include "program/analysis/ties.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {
namespace {

// A comparison with more nodes is not read as a level. This is enough for two spots, each behind a
// logarithm and a little arithmetic.
constexpr int nodes_of_a_level = 16;

bool is_short(const Graph& graph, NodeId id, int& budget) {
  if (id == no_node || !is_arithmetic(graph[id].op)) return true;
  --budget;
  return budget >= 0 && std::ranges::all_of(graph[id].inputs, [&](NodeId input) {
           return is_short(graph, input, budget);
         });
}

bool is_spot_or_growth(const Graph& graph, NodeId id) {
  return graph[id].op == Op::spot || is_growth(graph, graph[id]);
}

/// A difference of two positive parts has the sign of the difference of their logarithms.
LinearForm in_logs(Graph& graph, const LinearForm& gap) {
  if (std::ranges::any_of(gap.terms, &LinearTerm::logarithm)) return gap;
  std::array parts{no_node, no_node};  // The one that is subtracted comes second.
  const auto add = [&](NodeId node, double weight) {
    parts[weight > 0 ? 0 : 1] = graph.affine(std::abs(weight), node);
  };
  if (gap.terms.size() + (gap.constant != 0 ? 1 : 0) != 2) return gap;
  for (const LinearTerm& term : gap.terms) add(term.node, term.weight);
  if (gap.constant != 0) add(graph.constant(1), gap.constant);
  if (parts[0] == no_node || parts[1] == no_node) return gap;
  return linear_form(graph, graph.apply(Op::divide, parts[0], parts[1]), true);
}

/// Rewrites an inequality, if it can, to compare a number with a spot or with a ratio of spots on
/// two dates.
std::optional<NodeId> as_level(Graph& graph, const Node& inequality) {
  const auto [x, y, unused] = inequality.inputs;
  int budget = nodes_of_a_level;
  const bool is_one_already = (graph.number(x) && is_spot_or_growth(graph, y)) ||
                              (graph.number(y) && is_spot_or_growth(graph, x));
  if (is_one_already || !is_short(graph, x, budget) || !is_short(graph, y, budget))
    return std::nullopt;
  const auto compare = [&](NodeId subject, double weight, double level) -> std::optional<NodeId> {
    // Today's spot may be on the level, which must then not be rounded.
    if (graph[subject].date == 0 || !std::isnormal(weight) || !std::isnormal(level))
      return std::nullopt;
    const NodeId number = graph.constant(level);
    return weight > 0 ? graph.apply(inequality.op, number, subject)
                      : graph.apply(inequality.op, subject, number);
  };
  const LinearForm gap = linear_form(graph, graph.apply(Op::subtract, y, x));
  if (gap.terms.size() == 1 && !gap.terms[0].logarithm &&
      is_spot_or_growth(graph, gap.terms[0].node)) {
    return compare(gap.terms[0].node, gap.terms[0].weight, -gap.constant / gap.terms[0].weight);
  }
  const auto [constant, terms] = in_logs(graph, gap);
  const auto is_log_spot = [&](const LinearTerm& term) {
    return term.logarithm && graph[term.node].op == Op::spot;
  };
  if (terms.empty() || terms.size() > 2 || !std::ranges::all_of(terms, is_log_spot))
    return std::nullopt;
  NodeId subject = terms.back().node;
  const double weight = terms.back().weight;
  if (terms.size() == 2) {
    if (terms[0].weight != -weight || graph[terms[0].node].date == graph[subject].date)
      return std::nullopt;
    subject = graph.apply(Op::divide, subject, terms[0].node);
  }
  return compare(subject, weight, std::exp(-constant / weight));
}

/// A node as a positive multiple of another.
std::pair<double, NodeId> as_multiple(const Graph& graph, NodeId id) {
  for (double factor = 1;;) {
    const Node& node = graph[id];
    const auto [x, y, unused] = node.inputs;
    if (node.op != Op::multiply && node.op != Op::divide) return {factor, id};
    const bool is_left = node.op == Op::multiply && graph.number(x);
    const double number = graph.number(is_left ? x : y).value_or(0);
    if (number <= 0 || !std::isnormal(number)) return {factor, id};
    factor = node.op == Op::divide ? factor / number : factor * number;
    id = is_left ? y : x;
  }
}

/// Rewrites an inequality between a spot and a positive value of an earlier date, such as an
/// averaged strike, to compare their ratio with a number.
std::optional<NodeId> as_share(Graph& graph, const Node& inequality) {
  const auto [x, y, unused] = inequality.inputs;
  const bool rises = graph[x].date < graph[y].date;
  const auto [times, spot] = as_multiple(graph, rises ? y : x);
  const auto [share, base] = as_multiple(graph, rises ? x : y);
  if (graph[spot].op != Op::spot || graph[base].date == 0 || graph[base].date >= graph[spot].date)
    return std::nullopt;
  const NodeId ratio = graph.apply(Op::divide, spot, base);
  const NodeId level = graph.constant(share / times);
  return rises ? graph.apply(inequality.op, level, ratio)
               : graph.apply(inequality.op, ratio, level);
}

/// Writes arithmetic on conditions as logic, where that is what it amounts to.
class Logic {
 public:
  explicit Logic(Graph& graph) : graph_(&graph) {}

  NodeId add(const Node& node) {
    Graph& graph = *graph_;
    if (!is_arithmetic(node.op)) return graph.add(node);
    if (const std::optional<NodeId> logic = of_conditions(node)) return *logic;
    if (const std::optional<NodeId> logic = of_count(node)) return *logic;
    const NodeId id = graph.add(node);
    if (node.op == Op::add && any_in(node.inputs[0]) && any_in(node.inputs[1])) {
      const NodeId any = graph.apply(Op::either, *any_in(node.inputs[0]), *any_in(node.inputs[1]));
      counts_.emplace(id, any);
    }
    return id;
  }

 private:
  /// For a condition or a sum of conditions, the node which says that at least one of them holds.
  [[nodiscard]] std::optional<NodeId> any_in(NodeId id) const {
    if (is_condition((*graph_)[id].op)) return id;
    const auto count = counts_.find(id);
    return count == counts_.end() ? std::nullopt : std::optional(count->second);
  }

  /// Reads the truth table of an operation on numbers and up to two conditions.
  std::optional<NodeId> of_conditions(const Node& node) {
    Graph& graph = *graph_;
    if (is_condition(node.op) && !is_comparison(node.op)) return std::nullopt;
    std::array conditions{no_node, no_node};
    for (const NodeId input : node.inputs) {
      if (input == no_node || graph.number(input) || input == conditions[0]) continue;
      if (!is_condition(graph[input].op) || conditions[1] != no_node) return std::nullopt;
      conditions[conditions[0] == no_node ? 0 : 1] = input;
    }
    if (conditions[0] == no_node) return std::nullopt;
    // The rows of the table that give 0, and those that give 1.
    std::array<std::vector<unsigned>, 2> cases;
    for (unsigned truths = 0; truths < (conditions[1] == no_node ? 2U : 4U); ++truths) {
      const auto input = [&](std::size_t i) {
        const unsigned truth = truths >> (node.inputs[i] == conditions[0] ? 0U : 1U) & 1U;
        return graph.number(node.inputs[i]).value_or(truth);
      };
      const double value = compute(node.op, input(0), input(1), input(2));
      if (value != 0 && value != 1) return std::nullopt;
      cases[value == 1 ? 1 : 0].push_back(truths);
    }
    const bool holds_once = cases[1].size() == 1;
    if (!holds_once && cases[0].size() != 1) return std::nullopt;
    NodeId total = graph.constant(holds_once ? 1 : 0);
    for (unsigned i = 0; i < 2 && conditions[i] != no_node; ++i) {
      const bool holds = (cases[holds_once ? 1 : 0][0] >> i & 1U) != 0;
      total =
          graph.apply(holds_once ? Op::both : Op::either, total,
                      holds == holds_once ? conditions[i] : graph.apply(Op::negate, conditions[i]));
    }
    return total;
  }

  /// Rewrites a comparison of a count of conditions, if it only tells 0 from any other count.
  std::optional<NodeId> of_count(const Node& node) {
    Graph& graph = *graph_;
    if (!is_comparison(node.op)) return std::nullopt;
    const auto [x, y, unused] = node.inputs;
    const std::optional<double> left = graph.number(x);
    const std::optional<double> right = graph.number(y);
    const std::optional<NodeId> any = left || right ? any_in(left ? y : x) : std::nullopt;
    const auto holds_at = [&](double count) {
      return compute(node.op, left.value_or(count), right.value_or(count), 0) != 0;
    };
    if (!any || holds_at(0) == holds_at(1) || holds_at(1) != holds_at(HUGE_VAL))
      return std::nullopt;
    return holds_at(1) ? *any : graph.apply(Op::negate, *any);
  }

  Graph* graph_;
  std::map<NodeId, NodeId> counts_;
};

/// Writes (a - b) / b as a / b - 1, and (b - a) / b as 1 - a / b.
NodeId as_return(Graph& graph, const Node& node) {
  const NodeId base = node.inputs[1];
  const auto [a, b, unused] = graph[node.inputs[0]].inputs;
  const double sign = b == base ? 1 : -1;
  return graph.affine(sign, graph.apply(Op::divide, b == base ? a : b, base), -sign);
}

std::vector<Event> with_payments_summed(Graph& graph, const std::vector<Event>& events) {
  std::vector<Event> summed;
  for (const Event& event : events) {
    const bool joins = !summed.empty() && event.kind == EventKind::pay &&
                       summed.back().kind == EventKind::pay && summed.back().date == event.date &&
                       summed.back().paid == event.paid &&
                       summed.back().amounts.size() == event.amounts.size();
    if (!joins) summed.push_back(event);
    for (std::size_t i = 0; joins && i < event.amounts.size(); ++i) {
      summed.back().amounts[i] = graph.apply(Op::add, summed.back().amounts[i], event.amounts[i]);
    }
  }
  return summed;
}

void respell(TermSheet& sheet, const Process& today) {
  // A cash dividend can take two spots to 0, where they are equal and have no ratio.
  const bool spots_are_positive = !has_cash_dividends(today);
  const Respellings respellings(sheet);
  const PerNode<Sign> signs = signs_of(sheet.graph);
  Graph graph;
  Logic logic(graph);
  Rewriter rewrite(sheet.graph, [&](NodeId id, const Node& node) {
    if (node.op == Op::divide && graph[node.inputs[0]].op == Op::subtract && respellings.allows(id))
      return as_return(graph, node);
    if (!is_inequality(node.op) || !spots_are_positive) return logic.add(node);
    std::optional<NodeId> level = as_level(graph, node);
    const auto [x, y, unused] = sheet.graph[id].inputs;
    if (!level && std::min(signs[x], signs[y]) == Sign::positive) level = as_share(graph, node);
    return level ? *level : logic.add(node);
  });
  replace_formulas(sheet, graph, with_payments_summed(graph, mapped_events(sheet.events, rewrite)));
}

}  // namespace

TermSheet canonical(TermSheet sheet, const Process& today) {
  respell(sheet, today);
  allow_for_rounding(sheet, today);
  resolve_today(sheet, today);
  return sheet;
}

void fix_levels(TermSheet& sheet, const Process& today) {
  const Graph& from = sheet.graph;
  const auto is_spot_today = [](const Node& node) { return node.op == Op::spot && node.date == 0; };
  if (std::ranges::none_of(from.nodes(), is_spot_today)) return;
  const PerNode<double> values = values_today(from, today);
  Graph graph;
  Rewriter with_numbers(from, [&](NodeId id, const Node& node) {
    return node.date == 0 ? graph.constant(values[id]) : graph.add(node);
  });
  Rewriter rewrite(from, [&](NodeId id, const Node& node) {
    return is_comparison(node.op) ? with_numbers(id) : graph.add(node);
  });
  replace_formulas(sheet, graph, mapped_events(sheet.events, rewrite));
  respell(sheet, today);
}

}  // namespace heston_rg::detail

#include "engines/pde/layers/flags.hpp"

#include <cmath>
#include <map>

#include "program/analysis/dividends.hpp"
#include "program/analysis/thresholds.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail::pde {
namespace {

// A spot this close to a barrier, relative to its size, touches it at once.
constexpr double touching = 1e-12;

/// An inequality with a number, read down through monotone functions to what it is about.
struct Inequality {
  std::vector<NodeId> wrappers{};  ///< From the inequality itself inwards.
  NodeId subject{};
  bool rises{};  ///< Whether it holds for the larger values of the subject.
};

std::optional<Inequality> read_inequality(const Graph& graph, NodeId id) {
  if (!is_inequality(graph[id].op)) return std::nullopt;
  const std::optional<Threshold> outer = second_is_larger(graph, graph[id]);
  if (!outer) return std::nullopt;
  const Threshold inner = innermost(graph, *outer);
  Inequality result{{id}, outer->node, inner.above};
  while (result.subject != inner.node) {
    result.wrappers.push_back(result.subject);
    const auto [x, y, unused] = graph[result.subject].inputs;
    result.subject = graph.number(x) ? y : x;
  }
  return result;
}

class Flags {
 public:
  Flags(Graph& graph, const Process& today)
      : graph_(&graph), spot_(today.spot()), spot_can_vanish_(has_cash_dividends(today)) {}

  /// The same condition, as logic on single observations. It keeps its own stack, since a running
  /// minimum is too deep for recursion.
  NodeId split(NodeId root) {
    for (std::vector stack{root}; !stack.empty();) {
      const NodeId id = stack.back();
      const std::optional<Inequality> inequality =
          done_.contains(id) ? std::nullopt : read_inequality(*graph_, id);
      const Node subject = inequality ? (*graph_)[inequality->subject] : Node{};
      if (is_max_or_min(subject.op)) {
        const NodeId first = about(*inequality, subject.inputs[0]);
        const NodeId second = about(*inequality, subject.inputs[1]);
        if (!done_.contains(first) || !done_.contains(second)) {
          stack.push_back(done_.contains(first) ? second : first);
          continue;
        }
        const bool needs_one = (subject.op == Op::maximum) == inequality->rises;
        done_[id] = graph_->apply(needs_one ? Op::either : Op::both, done_[first], done_[second]);
      } else {
        done_.emplace(id, is_window_extreme(subject.op) ? watched(id, *inequality) : id);
      }
      stack.pop_back();
    }
    return done_[root];
  }

 private:
  /// The same inequality about another subject. Each side rounds as it did before.
  NodeId about(const Inequality& inequality, NodeId subject) {
    NodeId replaced = inequality.subject;
    for (std::size_t i = inequality.wrappers.size(); i-- > 0;) {
      Node wrapper = (*graph_)[inequality.wrappers[i]];
      std::ranges::replace(wrapper.inputs, replaced, subject);
      subject = graph_->add(wrapper);
      replaced = inequality.wrappers[i];
    }
    return subject;
  }

  NodeId watched(NodeId id, const Inequality& inequality) {
    Graph& graph = *graph_;
    const Node window = graph[inequality.subject];
    const double level = innermost(graph, *second_is_larger(graph, graph[id])).level;
    if (std::isnan(level) || (level == 0 && spot_can_vanish_)) return id;
    const bool is_floor = window.op == Op::lowest;
    const double start = window.numbers[0];
    const bool is_hit = is_floor
                            ? level == HUGE_VAL || (start == 0 && spot_ <= level * (1 + touching))
                            : level <= 0 || (start == 0 && spot_ >= level * (1 - touching));
    const bool is_out_of_reach = is_floor ? level <= 0 : level == HUGE_VAL;
    const NodeId stay =
        is_hit || is_out_of_reach
            ? graph.constant(is_hit ? 0 : 1)
            : graph.add({.op = Op::stay_chance,
                         .date = window.date,
                         .numbers = {start, is_floor ? level : 0, is_floor ? HUGE_VAL : level}});
    return inequality.rises == is_floor ? stay : graph.apply(Op::negate, stay);
  }

  Graph* graph_;
  double spot_;
  bool spot_can_vanish_;
  std::map<NodeId, NodeId> done_;
};

}  // namespace

TermSheet with_flags(const TermSheet& sheet, const Process& today) {
  const PerNode<double> values = values_today(sheet.graph, today);
  Graph graph;
  Flags flags(graph, today);
  Rewriter rewrite(sheet.graph, [&](NodeId id, const Node& node) {
    if (sheet.graph[id].date == 0) return graph.constant(values[id]);
    const NodeId added = graph.add(node);
    return is_inequality(graph[added].op) ? flags.split(added) : added;
  });
  std::vector<Event> events = sheet.events;
  std::erase_if(events, [](const Event& event) { return event.date == 0; });
  TermSheet result;
  replace_formulas(result, graph, mapped_events(std::move(events), rewrite));
  return result;
}

}  // namespace heston_rg::detail::pde

#include "engines/pde/layers/memory.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "engines/measures.hpp"
#include "program/analysis/dividends.hpp"

namespace heston_rg::detail::pde {
namespace {

// The dates times the values that are remembered at once.
constexpr std::size_t most_remembered = 4'000'000;

void check_reads(const Node& node) {
  if (is_window_extreme(node.op))
    throw Unsuitable("it reads a running minimum or maximum, other than against a fixed level");
  if (is_window(node.op) && !is_flag(node.op))
    throw Unsuitable("it reads a continuous average or a realised variance");
}

std::vector<Stage> empty_stages(const TermSheet& sheet, const CashDividends& dividends) {
  std::vector<double> dates;
  for (const Node& node : sheet.graph.nodes()) {
    check_reads(node);
    dates.insert(dates.end(), {start_of(node), node.date});
  }
  for (const Event& event : sheet.events) dates.push_back(event.date);
  std::ranges::sort(dates);
  dates.erase(std::unique(dates.begin(), dates.end()), dates.end());
  std::erase(dates, 0.0);
  std::vector<Stage> stages;
  std::size_t next = 0;
  for (const double date : dates) {
    bool has_dividend = false;
    for (; next < dividends.times.size() && dividends.times[next] <= date * (1 + dividend_rounding);
         ++next) {
      const double time = dividends.times[next];
      has_dividend = time >= date * (1 - dividend_rounding);
      stages.push_back({has_dividend ? date : time});
      stages.push_back({has_dividend ? date : time, next});
    }
    if (!has_dividend) stages.push_back({date});
  }
  return stages;
}

/// The inputs in which a node is linear. Of two factors it takes the one that is more likely to be
/// remembered as an amount.
std::array<bool, 3> linear_inputs(const Graph& graph, const Node& node) {
  if (node.op == Op::add || node.op == Op::subtract) return {true, true, false};
  if (node.op == Op::divide) return {true, false, false};
  if (node.op == Op::where) return {false, true, true};
  if (node.op != Op::multiply) return {};
  const auto rank = [&](NodeId id) {
    return std::tuple(graph[id].op == Op::constant, is_condition(graph[id].op), graph[id].date);
  };
  const bool first = rank(node.inputs[0]) <= rank(node.inputs[1]);
  return {first, !first, false};
}

/// The price is linear in a node if every formula that uses it is, and no right comes between the
/// node's date and the last event that it feeds.
PerNode<char> linear_nodes(const TermSheet& sheet) {
  const Graph& graph = sheet.graph;
  PerNode<char> is_linear(graph, 1);
  PerNode<double> last_right(graph);
  double right = 0;
  if (std::ranges::count(sheet.events, EventKind::anytime, &Event::kind) > 0) right = HUGE_VAL;
  for (const Event& event : sheet.events) {
    if (is_right(event.kind)) right = std::max(right, event.date);
    last_right[event.amounts[0]] = right;
    for (const NodeId condition : event.conditions) is_linear[condition] = 0;
  }
  for (NodeId id = graph.size(); id-- > 0;) {
    const Node& node = graph[id];
    if (last_right[id] > node.date || is_flag(node.op)) is_linear[id] = 0;
    const std::array<bool, 3> passes = linear_inputs(graph, node);
    for (std::size_t i = 0; i < passes.size() && node.inputs[i] != no_node; ++i) {
      const NodeId input = node.inputs[i];
      last_right[input] = std::max(last_right[input], last_right[id]);
      if (!passes[i] || is_linear[id] == 0) is_linear[input] = 0;
    }
  }
  return is_linear;
}

void add_anytime_rights(const TermSheet& sheet, std::vector<Stage>& stages) {
  auto stage = stages.begin();
  for (std::size_t e = 0; e < sheet.events.size(); ++e) {
    const Event& event = sheet.events[e];
    if (event.kind != EventKind::anytime) continue;
    std::vector<NodeId> nodes = needed_by(sheet.graph, event.amounts);
    std::erase_if(nodes, [&](NodeId id) { return sheet.graph[id].date < event.date; });
    std::ranges::reverse(nodes);
    for (; stage != stages.end() && stage->date <= event.date; ++stage) {
      if (stage->dividend) continue;
      stage->anytime = e;
      stage->anytime_nodes = nodes;
    }
  }
}

/// The value of an operation if its known inputs settle it, and which of them do so.
std::pair<double, std::array<bool, 3>> settled(const Node& node, const PerNode<double>& known) {
  const auto input = [&](std::size_t i) {
    return node.inputs[i] == no_node ? 0 : known[node.inputs[i]];
  };
  if (node.op == Op::where && !std::isnan(input(0))) {
    const bool holds = input(0) != 0;
    return {input(holds ? 1 : 2), {true, holds, !holds}};
  }
  if (node.op == Op::both || node.op == Op::either || node.op == Op::multiply) {
    const double absorbing = node.op == Op::either ? 1 : 0;
    if (input(0) == absorbing) return {absorbing, {true, false, false}};
    if (input(1) == absorbing) return {absorbing, {false, true, false}};
  }
  const bool is_known = !std::isnan(input(0) + input(1) + input(2));
  return {is_known ? compute(node, known) : std::numeric_limits<double>::quiet_NaN(),
          {true, true, true}};
}

}  // namespace

std::vector<Stage> stages_of(const TermSheet& sheet, const CashDividends& dividends) {
  const Graph& graph = sheet.graph;
  std::vector<Stage> stages = empty_stages(sheet, dividends);
  // The first period after a date.
  const auto after = [&](double date) {
    return static_cast<std::size_t>(std::ranges::upper_bound(stages, date, {}, &Stage::date) -
                                    stages.begin());
  };
  PerNode<double> last_use(graph);
  for (std::size_t e = 0; e < sheet.events.size(); ++e) {
    const Event& event = sheet.events[e];
    stages[after(event.date) - 1].events.push_back(e);
    last_use[event.amounts[0]] = event.date;
    for (const NodeId condition : event.conditions) last_use[condition] = event.date;
  }
  for (const Node& node : graph.nodes()) {
    for (const NodeId input : node.inputs) {
      if (input != no_node) last_use[input] = std::max(last_use[input], node.date);
    }
  }
  const PerNode<char> is_linear = linear_nodes(sheet);
  std::size_t remembered = 0;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.date == 0) continue;
    stages[after(node.date) - 1].nodes.push_back(id);
    for (std::size_t p = after(start_of(node)), end = after(last_use[id]); p < end; ++p) {
      if (++remembered > most_remembered) throw Unsuitable("it remembers too many values");
      (is_linear[id] != 0 ? stages[p].linear : stages[p].states).push_back(id);
    }
  }
  add_anytime_rights(sheet, stages);
  return stages;
}

PerNode<char> still_needed(const TermSheet& sheet, const Stage& next, PerNode<double> known) {
  const Graph& graph = sheet.graph;
  PerNode<std::array<bool, 3>> needs(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.op == Op::constant) known[id] = node.numbers[0];
    if (node.date >= next.date && is_arithmetic(node.op))
      std::tie(known[id], needs[id]) = settled(node, known);
  }
  PerNode<char> needed(graph);
  for (const Event& event : sheet.events) {
    if (event.date < next.date) continue;
    needed[event.amounts[0]] = 1;
    for (const NodeId condition : event.conditions) needed[condition] = 1;
  }
  for (NodeId id = graph.size(); id-- > 0;) {
    for (std::size_t i = 0; i < 3 && needed[id] != 0; ++i) {
      if (needs[id][i] && graph[id].inputs[i] != no_node) needed[graph[id].inputs[i]] = 1;
    }
  }
  return needed;
}

}  // namespace heston_rg::detail::pde

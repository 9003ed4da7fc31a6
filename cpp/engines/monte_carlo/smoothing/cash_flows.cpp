#include "engines/monte_carlo/smoothing/cash_flows.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/compiler/discounting.hpp"
#include "engines/monte_carlo/smoothing/branches.hpp"
#include "engines/monte_carlo/smoothing/knocks.hpp"
#include "engines/monte_carlo/smoothing/survivor.hpp"
#include "program/analysis/bounds.hpp"

namespace heston_rg::detail {
namespace {

/// The exits of a redemption that depends on the spots of one date alone, which is `earliest` or
/// later; else none. It may be paid after that date.
std::vector<Exit> redemption_exits(const Graph& graph, const ExitFinder& finder, const Event& event,
                                   double earliest = 0) {
  if (event.conditions.size() != 1) return {};
  if (graph[event.conditions[0]].date < earliest) return {};
  return finder.exits_on_a_date(event.conditions[0], true);
}

/// What each event pays. With a survivor, the path avoids every redemption that it can, and pays
/// the amount times the chance of redeeming. `marks_alive` lets a hedge find the flag for being
/// alive.
Flows flows_of(Graph& graph, const std::vector<Event>& events, const ExitFinder& finder,
               Survivor* survivor, bool marks_alive = false) {
  const auto weighed = [&](NodeId flow) {
    return survivor == nullptr ? flow
                               : graph.apply(Op::weigh, survivor->chance(), survivor->bent(flow));
  };
  Flows flows;
  std::vector alive{graph.constant(1)};
  double last_avoided = 0;
  for (const Event& event : events) {
    const bool redeems = event.kind == EventKind::redeem;
    const std::vector<Exit> exits = survivor != nullptr
                                        ? redemption_exits(graph, finder, event, last_avoided)
                                        : std::vector<Exit>();
    if (!exits.empty()) last_avoided = exits[0].end;
    if (event.conditions.size() > alive.size()) alive.resize(event.conditions.size(), alive[0]);
    std::vector<NodeId>& paid = flows.emplace_back(std::max(alive.size(), event.amounts.size()));
    std::vector<std::size_t> paid_by_chance;
    for (std::size_t i = 0; i < paid.size(); ++i) {
      paid[i] = graph.apply(Op::weigh, entry(alive, i), entry(event.amounts, i));
      if (!exits.empty() && graph[paid[i]].date < last_avoided) {
        paid_by_chance.push_back(i);
        continue;
      }
      if (redeems) paid[i] = graph.apply(Op::weigh, entry(event.conditions, i), paid[i]);
      paid[i] = weighed(paid[i]);
    }
    if (!exits.empty()) {
      const NodeId before = survivor->chance();
      for (const Exit& exit : exits) survivor->avoid(exit);
      const NodeId chance = graph.apply(Op::subtract, before, survivor->chance());
      for (const std::size_t i : paid_by_chance) {
        paid[i] = graph.apply(Op::weigh, chance, survivor->bent(paid[i]));
      }
      continue;
    }
    for (std::size_t i = 0; redeems && i < alive.size(); ++i) {
      alive[i] =
          graph.apply(Op::both, alive[i], graph.apply(Op::negate, entry(event.conditions, i)));
    }
    if (redeems && marks_alive && alive.size() == 1)
      alive[0] = graph.remember(alive[0], role::chance);
  }
  return flows;
}

/// Flows before the last date are discounted to today, and their sum carried forward again.
std::vector<NodeId> totals_of(Graph& graph, const TermSheet& sheet, const Process& today,
                              const Flows& flows) {
  const double payment = sheet.events.back().date;
  const NodeId zero = graph.constant(0);
  struct Sums {
    NodeId early;
    NodeId last;
  };
  Sums shared{zero, zero};
  std::vector<Sums> own(sheet.outputs, shared);
  for (std::size_t e = 0; e < flows.size(); ++e) {
    const double date = sheet.events[e].date;
    for (std::size_t i = 0; i < flows[e].size(); ++i) {
      if (flows[e][i] == zero) continue;
      Sums& sums = flows[e].size() == 1 ? shared : own[i];
      NodeId flow = graph.add(
          {Op::checked, {flows[e][i], no_node, no_node}, 0, {0, 0, 0, static_cast<double>(e)}});
      flow = (date < payment ? discounted : deferred)(graph, today, flow, date,
                                                      sheet.events[e].payment());
      NodeId& sum = date < payment ? sums.early : sums.last;
      sum = graph.apply(Op::add, sum, flow);
    }
  }
  const auto at_payment = [&](const Sums& sums) {
    if (sums.early == zero) return sums.last;
    const NodeId discount = graph.observe(Op::discount, payment);
    return graph.apply(Op::add, graph.apply(Op::divide, sums.early, discount), sums.last);
  };
  std::vector<NodeId> totals;
  totals.reserve(own.size());
  for (const Sums& sums : own) {
    totals.push_back(graph.apply(Op::add, at_payment(shared), at_payment(sums)));
  }
  return totals;
}

}  // namespace

std::vector<NodeId> total_cash_flows(TermSheet& sheet, const Process& today, bool smooth) {
  Graph& graph = sheet.graph;
  const ExitFinder finder(graph, today);
  const bool bends = smooth && can_bend(graph, today);
  if (bends && std::ranges::any_of(sheet.events, [&](const Event& event) {
        return !redemption_exits(graph, finder, event).empty();
      })) {
    Survivor survivor(graph, today);
    return totals_of(graph, sheet, today, flows_of(graph, sheet.events, finder, &survivor));
  }
  const Knocks knocks = find_knocks(graph, finder, bends);
  Flows flows = flows_of(graph, sheet.events, finder, nullptr,
                         today.joint() || !today.is_conditionally_normal());
  average_over_knocks(graph, today, knocks, flows);
  return totals_of(graph, sheet, today, flows);
}

std::vector<NodeId> continuous_cash_flows(TermSheet& sheet, const Process& today) {
  TermSheet branched = sheet;
  std::vector<NodeId> totals = total_cash_flows(sheet, today, true);
  Graph& graph = branched.graph;
  if (!can_jump(sheet.graph, totals) || !can_bend(graph, today) || can_be_undefined(graph))
    return totals;
  Flows flows = flows_of(graph, sheet.events, ExitFinder(graph, today), nullptr);
  if (!branch_flows(branched, today, flows)) return totals;
  sheet.graph = std::move(graph);
  return totals_of(sheet.graph, sheet, today, flows);
}

}  // namespace heston_rg::detail

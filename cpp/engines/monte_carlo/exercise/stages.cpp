#include "engines/monte_carlo/exercise/stages.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "engines/monte_carlo/compiler/discounting.hpp"
#include "engines/monte_carlo/exercise/lost_carry.hpp"
#include "engines/monte_carlo/exercise/regressors.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/rights.hpp"
#include "simd/ledger.hpp"

namespace heston_rg::detail {
namespace {

constexpr double least_rebalancings = 12;  // The hedge is rebalanced so often in a contract's life.
// A rebalancing may move by this share of a period, so that it falls on the date of an event.
constexpr double period_slack = 0.25;

/// Where a stage lies among the events.
struct StagePlace {
  double date{};
  std::size_t
      events{};  // The number of events before it. The next one is its right, if it decides.
  bool decides{};
};

std::vector<StagePlace> stage_places(const std::vector<Event>& events) {
  const double period = events.back().date / least_rebalancings;
  std::vector<StagePlace> places;
  const auto rebalance = [&](double date) {
    const auto near =
        std::ranges::lower_bound(events, date - period_slack * period, {}, &Event::date);
    if (date > 0 && near->date < date + period_slack * period) date = near->date;
    const auto later = std::ranges::upper_bound(events, date, {}, &Event::date);
    places.push_back({date, static_cast<std::size_t>(later - events.begin())});
  };
  const auto reach = [&](double end) {
    const double start = places.back().date;
    const auto count = static_cast<int>(std::ceil((end - start) / period - period_slack));
    for (int i = 1; i < count; ++i) rebalance(std::lerp(start, end, 1.0 * i / count));
  };
  rebalance(0);
  for (std::size_t e = 0; e < events.size(); ++e) {
    if (!is_right(events[e].kind)) continue;
    reach(events[e].date);
    places.push_back({events[e].date, e, true});
  }
  reach(events.back().date);
  places.push_back({events.back().date, events.size()});
  return places;
}

NodeId checked(Graph& graph, NodeId amount, std::size_t event) {
  return graph.add(
      {Op::checked, {amount, no_node, no_node}, 0, {0, 0, 0, static_cast<double>(event)}});
}

/// The sum of these events' payments and redemptions, discounted to today. It clears `live` on the
/// paths on which one of them redeems.
NodeId flows_between(TermSheet& sheet, const Process& today, std::size_t first, std::size_t end,
                     NodeId& live) {
  Graph& graph = sheet.graph;
  NodeId flows = graph.constant(0);
  for (std::size_t e = first; e < end; ++e) {
    const Event& event = sheet.events[e];
    NodeId paid = live;
    if (event.kind == EventKind::redeem) {
      paid = graph.apply(Op::both, live, event.conditions[0]);
      live = graph.apply(Op::both, live, graph.apply(Op::negate, event.conditions[0]));
    }
    const NodeId amount = checked(graph, graph.apply(Op::weigh, paid, event.amounts[0]), e);
    flows =
        graph.apply(Op::add, flows, discounted(graph, today, amount, event.date, event.payment()));
  }
  return flows;
}

}  // namespace

StagedSheet in_stages(TermSheet sheet, const Process& today, bool american) {
  Graph& graph = sheet.graph;
  const bool is_signed = can_be_negative(sheet);
  const std::vector<StagePlace> places = stage_places(sheet.events);
  Regressors regressors(sheet, today);
  std::vector<std::vector<Regressor>> chosen(places.size());
  StagedSheet staged;
  for (std::size_t k = 0; k + 1 < places.size(); ++k) {
    chosen[k] = regressors.at(places[k].date, places[k + 1].date,
                              places[k].events + (places[k].decides ? 1 : 0));
    staged.widest = std::max(staged.widest, chosen[k].size());
  }

  const LedgerRows rows{staged.widest};
  NodeId table = graph.add({.op = Op::ledger, .numbers = {static_cast<double>(rows.count())}});
  std::map<std::size_t, NodeId> posted;
  NodeId live = graph.constant(1);
  std::size_t booked = 0;
  for (std::size_t k = 0; k < places.size(); ++k) {
    const auto [date, events, decides] = places[k];
    const auto post = [&](std::size_t row, NodeId value) {
      const auto [last, is_first] = posted.try_emplace(row, value);
      if (std::exchange(last->second, value) != value || is_first)
        table = graph.post(table, row, value, places[k].date);
    };
    post(LedgerRows::flows,
         flows_between(sheet, today, std::exchange(booked, events + (decides ? 1 : 0)), events,
                       live));
    post(LedgerRows::live, live);
    post(LedgerRows::discount, graph.observe(Op::discount, date));
    for (std::size_t i = 0; k > 0 && i < chosen[k - 1].size(); ++i)
      post(rows.shocks() + i, chosen[k - 1][i].shock);
    for (std::size_t i = 0; i < chosen[k].size(); ++i)
      post(LedgerRows::regressors + i, chosen[k][i].value);
    if (decides) {
      const Event& right = sheet.events[events];
      const NodeId amount = checked(graph, graph.apply(Op::weigh, live, right.amounts[0]), events);
      post(LedgerRows::amount, deferred(graph, today, amount, right.date, right.payment()));
      // A holder never exercises for nothing, unless the contract can be worth less than that.
      post(LedgerRows::allowed, right.kind == EventKind::issuer || is_signed
                                    ? graph.constant(1)
                                    : graph.apply(Op::less, graph.constant(0), right.amounts[0]));
      if (american) {
        // The date of a dividend has two rights, one on each side of it.
        const StagePlace& last = places[k - (places[k - 1].date < date ? 1 : 2)];
        post(LedgerRows::lost_carry, lost_carry(graph, today, right, last.date));
      }
    }
    table = graph.add({Op::decide, {table, no_node, no_node}, date, {0, static_cast<double>(k)}});
    staged.stages.push_back(
        {date, decides ? side_of(sheet.events[events].kind) : 0, chosen[k].size()});
  }

  const double last = places.back().date;
  const NodeId total = graph.apply(Op::divide, graph.part(table, LedgerRows::total),
                                   graph.observe(Op::discount, last));
  sheet.events = {{EventKind::pay, last, {total}}};
  staged.sheet = std::move(sheet);
  return staged;
}

}  // namespace heston_rg::detail

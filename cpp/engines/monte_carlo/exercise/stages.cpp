#include "engines/monte_carlo/exercise/stages.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "engines/monte_carlo/exercise/regressors.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/dividends.hpp"
#include "program/analysis/rights.hpp"
#include "simd/ledger.hpp"

namespace heston_rg::detail {
namespace {

constexpr double least_rebalancings = 12;  // The hedge is rebalanced so often in a contract's life.
// A rebalancing may move by this share of a period, so that it falls on the date of an event.
constexpr double period_slack = 0.25;
constexpr std::size_t most_convex_nodes = 512;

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

/// How a formula depends on the spots after some time.
enum class Shape : std::uint8_t { known, affine, convex, other };

Shape shape_of(const Graph& graph, NodeId id, double time, std::size_t& budget) {
  const Node& node = graph[id];
  if (node.date <= time) return Shape::known;
  if (node.op == Op::spot) return Shape::affine;
  if (node.op < Op::add || node.op > Op::maximum || budget == 0) return Shape::other;
  --budget;
  const Shape x = shape_of(graph, node.inputs[0], time, budget);
  const Shape y = shape_of(graph, node.inputs[1], time, budget);
  const Shape worst = std::max(x, y);
  if (node.op == Op::maximum) return std::max(worst, Shape::convex);
  if (node.op == Op::add) return worst;
  if (node.op == Op::subtract) return y <= Shape::affine ? worst : Shape::other;
  if (y != Shape::known && (x != Shape::known || node.op == Op::divide)) return Shape::other;
  const bool keeps_sign = graph.number(node.inputs[y == Shape::known ? 1 : 0]) > 0;
  return worst == Shape::affine || keeps_sign ? worst : Shape::other;
}

/// The formula with moved(spot) in place of each spot that is later than `time`.
template <class Moved>
NodeId with_spots(Graph& graph, NodeId root, double time, const Moved& moved) {
  return Rewriter(graph, [&](NodeId id, const Node& node) {
    if (node.date <= time) return id;
    return node.op == Op::spot ? moved(node) : graph.add(node);
  })(root);
}

/// Whether a cash dividend lies after `start`, and by the time of this spot.
bool has_dividend_between(const Process& today, double start, const Node& spot) {
  const std::vector<double>& times = today.asset(spot.asset).market().cash_dividends.times;
  const auto next = std::ranges::upper_bound(times, start * (1 + dividend_rounding));
  return next != times.end() &&
         *next <= spot.date * (1 + (is_before_dividend(spot) ? -1 : 1) * dividend_rounding);
}

/// A lower bound on what the holder gets on average by waiting for the next event, if there is one.
/// By Jensen's inequality, a convex amount is worth at least its value on the forward.
std::optional<NodeId> least_value_of_waiting(TermSheet& sheet, const Process& today,
                                             std::size_t right) {
  Graph& graph = sheet.graph;
  const double time = sheet.events[right].date;
  const Event& next = sheet.events[right + 1];
  const bool is_sure = next.kind == EventKind::holder ||
                       (next.kind == EventKind::pay && right + 2 == sheet.events.size());
  std::size_t budget = most_convex_nodes;
  if (!is_sure || today.has_random_rate() ||
      shape_of(graph, next.amounts[0], time, budget) == Shape::other)
    return std::nullopt;
  bool pays_dividend = false;
  const NodeId forward = with_spots(graph, next.amounts[0], time, [&](const Node& spot) {
    const Process& asset = today.asset(spot.asset);
    pays_dividend = pays_dividend || has_dividend_between(today, time, spot);
    return graph.affine(std::exp(asset.log_forward(spot.date) - asset.log_forward(time)),
                        graph.observe(Op::spot, time, 1, no_node, spot.asset));
  });
  if (pays_dividend) return std::nullopt;
  return graph.affine(
      std::exp(today.market().rate.integral(time) - today.market().rate.integral(next.date)),
      forward);
}

/// A condition that is false only where exercise cannot be better than waiting. Neither the rule
/// nor the duality gap need consider exercise there.
NodeId may_beat_waiting(TermSheet& sheet, const Process& today, std::size_t right, bool is_signed) {
  Graph& graph = sheet.graph;
  if (sheet.events[right].kind == EventKind::issuer) return graph.constant(1);
  std::optional<NodeId> least = least_value_of_waiting(sheet, today, right);
  if (!least && !is_signed) least = graph.constant(0);
  return least ? graph.apply(Op::less, *least, sheet.events[right].amounts[0]) : graph.constant(1);
}

double cash_dividend_on(const Process& today, double date) {
  const auto& [times, amounts] = today.market().cash_dividends;
  double sum = 0;
  for (auto time = std::ranges::lower_bound(times, date * (1 - dividend_rounding));
       time != times.end() && *time <= date * (1 + dividend_rounding); ++time)
    sum += amounts[static_cast<std::size_t>(time - times.begin())];
  return sum;
}

/// What an option in the money loses over a period like the last one: interest on its strike, or
/// the yield. A cash dividend on its date was worth waiting for, and so counts against that.
NodeId lost_carry(Graph& graph, const Process& today, const Event& right, double last) {
  const double time = right.date;
  const auto log_carry = [&](double date) {
    return graph.observe(Op::log_growth, date, -1, graph.observe(Op::log_spot, date));
  };
  const NodeId growth =
      graph.apply(Op::exp, graph.apply(Op::subtract, log_carry(time), log_carry(last)));
  const NodeId discount =
      graph.apply(Op::divide, graph.observe(Op::discount, time), graph.observe(Op::discount, last));
  const NodeId later = with_spots(graph, right.amounts[0], 0, [&](const Node& spot) {
    return graph.apply(Op::multiply, graph.add(spot), growth);
  });
  const NodeId loss =
      graph.apply(Op::subtract, right.amounts[0], graph.apply(Op::multiply, discount, later));
  return graph.apply(Op::maximum, graph.affine(1, loss, -cash_dividend_on(today, time)),
                     graph.constant(0));
}

NodeId checked(Graph& graph, NodeId amount, std::size_t event) {
  return graph.add(
      {Op::checked, {amount, no_node, no_node}, 0, {0, 0, 0, static_cast<double>(event)}});
}

/// The sum of these events' payments and redemptions, discounted to today. It clears `live` on the
/// paths on which one of them redeems.
NodeId flows_between(TermSheet& sheet, std::size_t first, std::size_t end, NodeId& live) {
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
    flows = graph.apply(Op::add, flows,
                        graph.apply(Op::multiply, amount, graph.observe(Op::discount, event.date)));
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
         flows_between(sheet, std::exchange(booked, events + (decides ? 1 : 0)), events, live));
    post(LedgerRows::live, live);
    post(LedgerRows::discount, graph.observe(Op::discount, date));
    for (std::size_t i = 0; k > 0 && i < chosen[k - 1].size(); ++i)
      post(rows.shocks() + i, chosen[k - 1][i].shock);
    for (std::size_t i = 0; i < chosen[k].size(); ++i)
      post(LedgerRows::regressors + i, chosen[k][i].value);
    if (decides) {
      const Event& right = sheet.events[events];
      post(LedgerRows::amount,
           checked(graph, graph.apply(Op::weigh, live, right.amounts[0]), events));
      post(LedgerRows::allowed, may_beat_waiting(sheet, today, events, is_signed));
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

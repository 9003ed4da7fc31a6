#include "engines/monte_carlo/exercise/waiting.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "program/analysis/dividends.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t most_convex_nodes = 512;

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

double cash_dividend_on(const Process& today, double date) {
  const auto& [times, amounts] = today.market().cash_dividends;
  double sum = 0;
  for (auto time = std::ranges::lower_bound(times, date * (1 - dividend_rounding));
       time != times.end() && *time <= date * (1 + dividend_rounding); ++time)
    sum += amounts[static_cast<std::size_t>(time - times.begin())];
  return sum;
}

}  // namespace

NodeId may_beat_waiting(TermSheet& sheet, const Process& today, std::size_t right, bool is_signed) {
  Graph& graph = sheet.graph;
  if (sheet.events[right].kind == EventKind::issuer) return graph.constant(1);
  std::optional<NodeId> least = least_value_of_waiting(sheet, today, right);
  if (!least && !is_signed) least = graph.constant(0);
  return least ? graph.apply(Op::less, *least, sheet.events[right].amounts[0]) : graph.constant(1);
}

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

}  // namespace heston_rg::detail

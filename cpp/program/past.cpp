#include "program/past.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

NodeId Past::operator()(NodeId id, const Node& node) {
  if (node.op == Op::constant) return graph_->add(node);
  if (is_arithmetic(node.op)) return arithmetic(id, node);
  return is_window(node.op) ? window(node) : observation(node);
}

std::vector<Past::Fixing> Past::between(double first, double last, Asset asset) const {
  std::vector<Fixing> found;
  for (auto day = fixings_->lower_bound(first);
       day != fixings_->end() && day->first <= std::min(last, today_); ++day) {
    if (asset < day->second.size() && !std::isnan(day->second[asset]))
      found.push_back({day->first, day->second[asset]});
  }
  return found;
}

NodeId Past::observation(Node node) {
  const std::vector<Fixing> fixed = between(node.date, node.date, node.asset);
  if (node.op == Op::spot && !fixed.empty()) return graph_->constant(fixed[0].spot);
  node.date = node.date < today_ ? -node.date : years(node.date);
  return graph_->add(node);
}

NodeId Past::window(const Node& node) {
  Graph& graph = *graph_;
  const double start = node.numbers[0];
  const double end = node.date;
  Node ahead = node;
  ahead.numbers[0] = years(std::max(start, today_));
  ahead.date = years(end);
  const NodeId future = end > today_ ? graph.add(ahead) : no_node;
  if (start > today_) return future;
  // A touch before now has ended the contract, which resolve sees to.
  if (node.op == Op::touch) return future != no_node ? future : graph.constant(0);
  const std::vector<Fixing> past = between(start, end, node.asset);
  if (past.empty())
    return start == today_ ? future
                           : observation({Op::spot, node.inputs, start, {0, 0, 0, 1}, node.asset});
  if (node.op == Op::realised_variance) return realised_variance(node, past, future);

  if (is_window_extreme(node.op)) {
    const auto [least, most] = std::ranges::minmax(past, {}, &Fixing::spot);
    const bool is_lowest = node.op == Op::lowest;
    const bool ends_on_spot = end == today_ && past.back().day < today_;
    return joined(
        is_lowest ? Op::minimum : Op::maximum, {graph.constant(is_lowest ? least.spot : most.spot)},
        {no_node, ends_on_spot ? graph.observe(Op::spot, 0, 1, no_node, node.asset) : future});
  }
  return average(node, past, future);
}

/// The past part is linear between the fixings, and from the last of them to today's spot.
NodeId Past::average(const Node& node, const std::vector<Fixing>& past, NodeId future) {
  Graph& graph = *graph_;
  const double start = node.numbers[0];
  const double length = node.date - start;
  const auto level = [&](const Fixing& fixing) {
    return node.op == Op::log_average ? std::log(fixing.spot) : fixing.spot;
  };
  double so_far = (past.front().day - start) * level(past.front());
  for (std::size_t i = 1; i < past.size(); ++i)
    so_far += (past[i].day - past[i - 1].day) * (level(past[i]) + level(past[i - 1])) / 2;
  const double gap = std::min(node.date, today_) - past.back().day;
  const double of_today = node.date >= today_ ? gap / 2 : 0;
  so_far += (gap - of_today) * level(past.back());
  NodeId today = graph.observe(Op::spot, 0, 1, no_node, node.asset);
  if (node.op == Op::log_average) today = graph.apply(Op::log, today);
  return graph.apply(Op::add, graph.affine(std::max(node.date - today_, 0.0) / length, future),
                     graph.affine(of_today / length, today, so_far / length));
}

/// The past part is the sum of the squared log returns between the fixings, and from the last of
/// them to today's spot.
NodeId Past::realised_variance(const Node& node, const std::vector<Fixing>& past, NodeId future) {
  Graph& graph = *graph_;
  const double length = (node.date - node.numbers[0]) / days_per_year;
  double squares = 0;
  for (std::size_t i = 1; i < past.size(); ++i)
    squares += std::pow(std::log(past[i].spot / past[i - 1].spot), 2);
  NodeId so_far = graph.constant(squares / length);
  if (node.date >= today_ && past.back().day < node.date) {
    const NodeId move = graph.apply(
        Op::log,
        graph.affine(1 / past.back().spot, graph.observe(Op::spot, 0, 1, no_node, node.asset)));
    so_far = graph.affine(1 / length, graph.apply(Op::multiply, move, move), squares / length);
  }
  return graph.apply(Op::add, graph.affine(std::max(years(node.date), 0.0) / length, future),
                     so_far);
}

Past::Extreme Past::parts_of(Op op, NodeId id) const {
  const Node& node = (*graph_)[id];
  if (node.op == Op::constant) return {id};
  if (node.op == op && begun_.contains(id)) return {node.inputs[1], node.inputs[0]};
  return {no_node, id};
}

NodeId Past::joined(Op op, Extreme first, Extreme second) {
  const auto join = [&](NodeId x, NodeId y) {
    return x == no_node || y == no_node ? std::max(x, y) : graph_->apply(op, x, y);
  };
  const NodeId known = join(first.known, second.known);
  const NodeId rest = join(first.rest, second.rest);
  const NodeId whole = join(rest, known);
  if (whole != known && whole != rest) begun_.insert(whole);
  return whole;
}

NodeId Past::arithmetic(NodeId id, const Node& node) {
  Graph& graph = *graph_;
  const NodeId x = node.inputs[0];
  const NodeId y = node.inputs[1];
  const auto is_past = [&](std::size_t i) {
    const NodeId input = node.inputs[i];
    return begun_.contains(input) ||
           (graph.number(input) && !dated_->number((*dated_)[id].inputs[i]));
  };
  if (is_max_or_min(node.op) && (is_past(0) || is_past(1)))
    return joined(node.op, parts_of(node.op, x), parts_of(node.op, y));

  const bool is_first = begun_.contains(x);
  const std::optional<double> other = graph.number(is_first ? y : x);
  if (!other || !(is_first || begun_.contains(y))) return graph.add(node);
  const Op op = graph[is_first ? x : y].op;
  const Extreme extreme = parts_of(op, is_first ? x : y);
  const auto with = [&](NodeId part) {
    return is_first ? graph.apply(node.op, part, y) : graph.apply(node.op, x, part);
  };
  if (is_inequality(node.op)) {
    const bool needs_one = (op == Op::minimum) == is_first;
    const NodeId known = with(extreme.known);
    return graph.apply(needs_one ? Op::either : Op::both, known, with(extreme.rest));
  }
  const bool scales = node.op == Op::multiply || (node.op == Op::divide && is_first);
  if (!scales || !(*other > 0)) return graph.add(node);
  const NodeId known = with(extreme.known);
  return joined(op, {known}, {no_node, with(extreme.rest)});
}

}  // namespace heston_rg::detail

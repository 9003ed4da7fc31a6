#include "engines/monte_carlo/smoothing/joint_survivor.hpp"

#include <algorithm>
#include <cmath>

#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// The common motion must carry this share of each asset's volatility. With less, the chance of
// survival is nearly as much of a step as the level itself.
constexpr double least_common_share = 0.01;
// The slope of a log spot in the normal is at least this, since it is a divisor.
constexpr double least_slope = 1e-12;
// A smaller chance counts as 0, before products of chances become subnormal numbers.
constexpr double least_chance = 1e-15;
// The redrawn normal stays this far inside its corridor, so that the error of the quantile function
// cannot take it out.
constexpr double corridor_margin = 1e-5;

}  // namespace

bool has_common_motion(const Process& process) {
  if (process.square_root() == nullptr) return false;
  const SquareRootModel& model = *process.square_root();
  double start = 0;
  for (const Mixing& mixing : model.mixings) {
    for (const SquareRootModel& asset : model.assets) {
      const double rho = asset.factors[0].piece_at(start).rho;
      if (mixing.loading * std::sqrt(1 - rho * rho) < least_common_share) return false;
    }
    start = mixing.end;
  }
  return true;
}

/// The increment of an observation since the spots were last read, divided by the square root of
/// that time.
NodeId JointSurvivor::increment(Op op, const Date& date, Asset asset) {
  const double weight = 1 / std::sqrt(date.date - date.last_seen);
  const NodeId before =
      date.last_seen > 0 ? graph_->observe(op, date.last_seen, -weight, no_node, asset) : no_node;
  return graph_->observe(op, date.date, weight, before, asset);
}

NodeId JointSurvivor::slope(const Date& date, Asset asset) {
  return graph_->apply(Op::maximum, increment(Op::common_loading, date, asset),
                       graph_->constant(least_slope));
}

/// An asset's offset after this many of the dates.
NodeId JointSurvivor::offset_after(std::size_t dates, Asset asset) {
  std::size_t known = dates;
  const auto has_offset = [&](const Date& date) {
    return asset < date.offsets.size() && date.offsets[asset] != no_node;
  };
  while (known > 0 && !has_offset(dates_[known - 1])) --known;
  NodeId total = known > 0 ? dates_[known - 1].offsets[asset] : no_node;
  for (; known < dates; ++known) {
    chance(known);
    Date& date = dates_[known];
    const NodeId move = graph_->apply(Op::multiply, slope(date, asset), date.shift);
    total = graph_->remember(total == no_node ? move : graph_->apply(Op::add, total, move),
                             std::size_t{role::first_offset} + asset);
    date.offsets.resize(std::max(date.offsets.size(), std::size_t{1} + asset), no_node);
    date.offsets[asset] = total;
  }
  return total;
}

NodeId JointSurvivor::offset(const Node& spot) {
  const auto later = std::ranges::upper_bound(dates_, spot.date, {}, &Date::date);
  return offset_after(static_cast<std::size_t>(later - dates_.begin()), spot.asset);
}

/// The value of the last date's normal at which the trigger starts or ceases to hold.
NodeId JointSurvivor::crossing(const Trigger& trigger) {
  Graph& graph = *graph_;
  NodeId furthest = no_node;
  for (const auto& [id, level, base] : trigger.leaves) {
    const Node spot = graph[id];
    NodeId target = graph.constant(log_level(std::max(level, 0.0)));
    if (base != no_node) {
      const Node earlier = graph[base];
      target =
          graph.apply(Op::add, target,
                      graph.observe(Op::log_spot, earlier.date, 1, offset(earlier), earlier.asset));
    }
    const NodeId log_spot = graph.observe(Op::log_spot, spot.date, 1,
                                          offset_after(dates_.size() - 1, spot.asset), spot.asset);
    const NodeId gap = graph.apply(Op::divide, graph.apply(Op::subtract, target, log_spot),
                                   slope(dates_.back(), spot.asset));
    furthest =
        furthest == no_node
            ? gap
            : graph.apply(trigger.all == trigger.above ? Op::maximum : Op::minimum, furthest, gap);
  }
  return graph.apply(Op::add, dates_.back().normal, furthest);
}

void JointSurvivor::avoid(const Exit& exit, double last_seen) {
  if (dates_.empty() || dates_.back().date < exit.end) {
    if (!dates_.empty()) chance();
    dates_.push_back({.date = exit.end, .last_seen = last_seen});
    dates_.back().normal = increment(Op::common_motion, dates_.back(), 0);
  }
  for (const bool above : {false, true}) {
    const double level = above ? exit.upper : exit.lower;
    if (level == (above ? HUGE_VAL : -HUGE_VAL)) continue;
    const Trigger trigger = *dated_trigger_of(*graph_, {exit.subject, level, above});
    const NodeId point = crossing(trigger);
    NodeId& edge = trigger.above ? dates_.back().upper : dates_.back().lower;
    edge = edge == no_node ? point
                           : graph_->apply(trigger.above ? Op::minimum : Op::maximum, edge, point);
  }
  dates_.back().chance = no_node;
  dates_.back().offsets.clear();
}

// The normal is redrawn at the same quantile of its law inside the corridor. A corridor with only a
// lower edge is mirrored, since small chances are precise in the lower tail.
NodeId JointSurvivor::chance(std::size_t index) {
  Graph& graph = *graph_;
  Date& date = dates_[index];
  if (date.chance != no_node) return date.chance;
  const NodeId before = index > 0 ? dates_[index - 1].chance : graph.constant(1);
  if (date.lower == no_node && date.upper == no_node) {
    date.shift = graph.constant(0);
    return date.chance = before;
  }
  const double side = date.upper == no_node ? -1 : 1;
  const NodeId room = side < 0 ? graph.affine(-1, date.lower) : date.upper;
  const NodeId floor = side < 0 ? no_node : date.lower;
  const auto at_least = [&](NodeId x, NodeId least) { return graph.apply(Op::maximum, x, least); };
  const NodeId zero = graph.constant(0);
  const NodeId below = floor == no_node ? zero : graph.apply(Op::normal_cdf, floor);
  NodeId safe = graph.apply(Op::normal_cdf, room);
  if (floor != no_node) safe = at_least(graph.apply(Op::subtract, safe, below), zero);
  const NodeId uniform = graph.apply(Op::normal_cdf, graph.affine(side, date.normal));
  NodeId inside = graph.apply(
      Op::normal_quantile, graph.apply(Op::add, graph.apply(Op::multiply, uniform, safe), below));
  inside = graph.apply(Op::minimum, inside, graph.affine(1, room, -corridor_margin));
  if (floor != no_node) inside = at_least(inside, graph.affine(1, floor, corridor_margin));
  date.shift = graph.apply(Op::subtract, graph.affine(side, inside), date.normal);
  const NodeId product = graph.apply(Op::multiply, before, safe);
  return date.chance =
             graph.remember(at_least(graph.affine(1, product, -least_chance), zero), role::chance);
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/greeks/bends.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "process/square_root.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {
namespace {

constexpr double least_blurring_volatility = 1e-3;  // For a model that has next to no variance.
constexpr double nudge = 1e-6;
constexpr double unreachable_blurs = 4;  // A path hardly ever moves more standard deviations.
// Levels on different dates only seem to meet, so a meeting shortens the range to no less than this
// share of the blur. A nearer kink is left to the pilot.
constexpr double least_meeting_blurs = 0.25;

/// The paths on which each node is evaluated. The first stays at today's spot. The others nudge it:
/// by the same amount on all dates, by each date's blur, by each date's drift, and today alone.
enum Nudged : std::uint8_t { flat, up, down, blur_up, blur_down, drifted, today_up, nudged_count };
using OnPaths = std::array<double, nudged_count>;

OnPaths observed(const Node& node, const Process& today, std::size_t asset, double flat_value) {
  OnPaths values{};
  values.fill(flat_value);
  const bool is_level =
      node.op == Op::spot || (node.op >= Op::lowest && node.op <= Op::log_average);
  if (!is_level || node.asset != asset) return values;
  const Process& own = today.asset(asset);
  const double blur = blur_by(own, node.date) / own.spot();
  const double drift = own.log_forward(node.date) - own.log_forward(0);
  const OnPaths moves{0, 1, -1, blur, -blur, drift, node.date == 0 ? 1.0 : 0.0};
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] += nudge * moves[i] * (node.op == Op::log_average ? 1 : own.spot());
  return values;
}

/// Both fields are shares of today's spot.
struct Bend {
  double distance = HUGE_VAL;
  double blur{};
};

/// The bend of a function whose kink or pole lies `away` from its argument on the flat path.
Bend bend_of(const OnPaths& argument, double away) {
  const auto change = [&](Nudged path) {
    return std::abs(argument[path] - argument[flat]) / nudge;
  };
  const double slope = std::max(change(up), change(down));
  // An extreme of several dates follows its first date one way, and its last the other.
  const double less = std::min(change(blur_up), change(blur_down));
  const double blur = less > 0 ? less : std::max(change(blur_up), change(blur_down));
  const Bend bend{std::max(std::abs(away) - change(drifted), 0.0) / slope, blur / slope};
  return std::isfinite(bend.distance + bend.blur) ? bend : Bend();
}

Bend bend_of(const Node& node, const PerNode<OnPaths>& values) {
  const Op op = node.op;
  OnPaths argument = values[node.inputs[op == Op::divide ? 1 : 0]];
  if (op == Op::exp) return bend_of(argument, 1);
  if (is_comparison(op) || op == Op::maximum || op == Op::minimum) {
    for (std::size_t i = 0; i < argument.size(); ++i) argument[i] -= values[node.inputs[1]][i];
  } else if (op != Op::divide && op != Op::log && op != Op::sqrt && op != Op::abs) {
    return {};
  }
  return bend_of(argument, argument[flat]);
}

/// Where a comparison turns as the later spots move, in shares of today's spot.
struct Level {
  double speed{};  ///< How fast it moves with today's spot.
  double place{};
  auto operator<=>(const Level&) const = default;
};

Level level_of(const Node& comparison, const PerNode<OnPaths>& values) {
  const auto gap = [&](Nudged path) {
    return values[comparison.inputs[0]][path] - values[comparison.inputs[1]][path];
  };
  const double by_today = gap(today_up) - gap(flat);
  const double by_later = gap(up) - gap(today_up);
  return {-by_today / by_later, -nudge * gap(flat) / by_later};
}

/// The least move of today's spot that makes two levels meet. The band between them then closes,
/// which gives the price a kink that no diffusion blurs.
double distance_to_meeting(const std::set<Level>& levels) {
  double least = HUGE_VAL;
  for (const Level& moving : levels) {
    if (moving.speed == 0) continue;
    for (const Level& other : levels) {
      if (const double closing = moving.speed - other.speed; std::abs(closing) > std::sqrt(nudge))
        least = std::min(least, std::abs((moving.place - other.place) / closing));
    }
  }
  return least;
}

double first_date_read(const Graph& graph) {
  double first = HUGE_VAL;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (graph[id].date > 0) first = std::min(first, graph[id].date);
  }
  return first;
}

}  // namespace

double blur_by(const Process& asset, double date) {
  const SquareRootModel* model = asset.square_root();
  const double jumps =
      model != nullptr ? jump_intensity(model->jumps) * mean_square_jump(model->jumps) * date : 0;
  const double least = least_blurring_volatility * least_blurring_volatility * date;
  return asset.spot() *
         std::sqrt(std::min(std::max(asset.typical_variance(date) - jumps, least), 1.0));
}

double smooth_range(const TermSheet& sheet, const Process& today, std::size_t asset) {
  const Graph& graph = sheet.graph;
  const double first_date = first_date_read(graph);
  if (first_date == HUGE_VAL) return HUGE_VAL;
  const double spot = today.asset(asset).spot();
  const double least_blur = blur_by(today.asset(asset), first_date);
  // A Custom payoff may bend anywhere, so its bumps must stay within the blur of its first date.
  if (sheet.callback) return 2 * least_blur;

  const PerNode<double> flat_values = evaluate(graph, [&](const Node& node) {
    const Process& own = today.asset(node.asset);
    if (node.op == Op::variance || node.op == Op::realised_variance)
      return own.typical_variance(first_date) / first_date;
    return node.op == Op::log_average ? std::log(own.spot())
                                      : (node.op == Op::touch ? 0 : own.spot());
  });
  PerNode<OnPaths> values(graph);
  PerNode<double> ranges(graph, HUGE_VAL);
  std::set<Level> levels;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    values[id] = observed(node, today, asset, flat_values[id]);
    if (!is_arithmetic(node.op)) continue;
    // A condition keeps its outcome, so that a nudge across a jump does not count as a slope.
    for (std::size_t i = 0; i < nudged_count && !is_condition(node.op); ++i) {
      const auto input = [&](std::size_t k) {
        return node.inputs[k] == no_node ? 0 : values[node.inputs[k]][i];
      };
      values[id][i] = compute(node.op, input(0), input(1), input(2));
    }
    if (node.date == 0) continue;
    const auto [distance, blur] = bend_of(node, values);
    ranges[id] = spot * distance + std::max(spot * blur, least_blur);
    if (is_comparison(node.op)) {
      const Level level = level_of(node, values);
      if (std::isfinite(level.speed + level.place)) levels.insert(level);
    }
    // A comparison that is out of reach hides the kinks of what it compares.
    if (is_comparison(node.op) && distance < HUGE_VAL && distance > unreachable_blurs * blur)
      continue;
    for (const NodeId input : node.inputs) {
      if (input != no_node) ranges[id] = std::min(ranges[id], ranges[input]);
    }
  }
  double range = std::max(spot * distance_to_meeting(levels), least_meeting_blurs * least_blur);
  for (const Event& event : sheet.events) {
    // An exercise boundary may lie anywhere too. An American allows for its own separately.
    if (is_right(event.kind) && event.date > 0)
      range = std::min(range, 2 * blur_by(today.asset(asset), event.date));
    if (is_right(event.kind)) continue;
    for (const NodeId id : event.amounts) range = std::min(range, ranges[id]);
    for (const NodeId id : event.conditions) range = std::min(range, ranges[id]);
  }
  return range;
}

}  // namespace heston_rg::detail

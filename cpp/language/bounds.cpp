#include "language/bounds.hpp"

#include <algorithm>
#include <cmath>

#include "language/today.hpp"

namespace heston_rg::detail {
namespace {

enum class Sign : std::uint8_t { any, not_negative, positive };

PerNode<Sign> signs_of(const Graph& graph) {
  PerNode<Sign> signs(graph);
  const auto sign_of = [&](const Node& node) {
    const auto input = [&](std::size_t i) { return signs[node.inputs[i]]; };
    switch (node.op) {
      case Op::constant:
        if (node.numbers[0] == 0) return Sign::not_negative;
        return node.numbers[0] > 0 ? Sign::positive : Sign::any;
      case Op::spot:
      case Op::lowest:
      case Op::highest:
      case Op::average:
      case Op::exp:
        return Sign::positive;
      case Op::add:
        return std::min(input(0), input(1)) == Sign::any ? Sign::any : std::max(input(0), input(1));
      case Op::multiply:
        if (node.inputs[0] == node.inputs[1]) return std::max(input(0), Sign::not_negative);
        [[fallthrough]];
      case Op::divide:
      case Op::minimum:
        return std::min(input(0), input(1));
      case Op::maximum:
        return std::max(input(0), input(1));
      case Op::sqrt:
      case Op::abs:
        return std::max(input(0), Sign::not_negative);
      case Op::where:
        return std::min(input(1), input(2));
      case Op::variance:
      case Op::realised_variance:
      case Op::touch:
        return Sign::not_negative;
      default:
        return is_condition(node.op) ? Sign::not_negative : Sign::any;
    }
  };
  for (NodeId id = 0; id < graph.size(); ++id) signs[id] = sign_of(graph[id]);
  return signs;
}

/// The assets whose index has these bits under the mask.
struct Movers {
  std::size_t mask{};
  std::size_t bits{};
  [[nodiscard]] bool has(std::size_t asset) const { return (asset & mask) == bits; }
};

/// All assets, and enough groups that any asset moves without any other in one of them.
std::vector<Movers> groups_of(const Dynamics& today) {
  std::vector<Movers> groups(1);
  for (std::size_t bit = 1; bit < today.asset_count(); bit *= 2) {
    groups.push_back({bit, 0});
    groups.push_back({bit, bit});
  }
  return groups;
}

/// The undiscounted outputs on the path whose log spot is shape(t) above the forward's, and whose
/// variance is `variance`. Of several assets only the movers leave their forwards.
template <class Shape>
std::vector<double> outputs_on(const TermSheet& sheet, const Dynamics& today, double variance,
                               Movers movers, const Shape& shape) {
  const PerNode<double> values = evaluate(sheet.graph, [&](const Node& node) {
    const auto spot = [&](double t) {
      return std::exp(today.asset(node.asset).log_forward(t) +
                      (t > 0 && movers.has(node.asset) ? shape(t) : 0));
    };
    if (node.op == Op::spot) return spot(node.date);
    if (node.op == Op::variance || node.op == Op::realised_variance) return variance;
    const double start = node.numbers[0];
    const auto [low, high] =
        std::minmax({spot(start), spot((start + node.date) / 2), spot(node.date)});
    if (node.op == Op::lowest || node.op == Op::highest) return node.op == Op::lowest ? low : high;
    if (node.op == Op::touch) return low <= node.numbers[1] || high >= node.numbers[2] ? 1.0 : 0.0;
    return node.op == Op::average ? (low + high) / 2 : std::log(low * high) / 2;
  });
  std::vector<double> totals(sheet.outputs);
  std::vector<bool> ended(sheet.outputs);
  double shared = 0;  // What every living output has been paid; it spares a loop per event.
  std::size_t living = sheet.outputs;
  for (const Event& event : sheet.events) {
    const bool redeems = event.kind == EventKind::redeem;
    if (!redeems && event.amounts.size() == 1) {
      shared += values[event.amounts[0]];
      continue;
    }
    if (living == 0 || (event.conditions.size() == 1 && values[event.conditions[0]] == 0)) continue;
    for (std::size_t i = 0; i < sheet.outputs; ++i) {
      if (ended[i] || (redeems && values[entry(event.conditions, i)] == 0)) continue;
      totals[i] += values[entry(event.amounts, i)] + (redeems ? shared : 0);
      ended[i] = redeems;
      living -= redeems ? 1 : 0;
    }
  }
  for (std::size_t i = 0; i < sheet.outputs; ++i) totals[i] += ended[i] ? 0 : shared;
  return totals;
}

}  // namespace

bool can_be_negative(const TermSheet& sheet) {
  const PerNode<Sign> signs = signs_of(sheet.graph);
  return std::ranges::any_of(sheet.events, [&](const Event& event) {
    return std::ranges::any_of(event.amounts, [&](NodeId id) { return signs[id] == Sign::any; });
  });
}

bool can_be_undefined(const Graph& graph) {
  const PerNode<Sign> signs = signs_of(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const auto [x, y, z] = graph[id].inputs;
    const Op op = graph[id].op;
    if (op == Op::constant && std::isnan(graph[id].numbers[0])) return true;
    if (op == Op::log && signs[x] != Sign::positive) return true;
    if (op == Op::sqrt && signs[x] == Sign::any) return true;
    if (op == Op::divide && signs[y] != Sign::positive && graph.number(y).value_or(0) == 0) {
      return true;
    }
  }
  return false;
}

double shortest_window(const Graph& graph) {
  double shortest = HUGE_VAL;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (is_window(graph[id].op))
      shortest = std::min(shortest, graph[id].date - graph[id].numbers[0]);
  }
  return shortest;
}

bool grows_with_spot(const TermSheet& sheet, const Dynamics& today) {
  // From a rise of e^40 to one of e^80, which pass every level, a log only doubles.
  constexpr double rise = 40;
  constexpr double dip = -10;  // Knocks in below, before the rise.
  constexpr double least_growth = 1e6;
  const std::vector<double> dates = spot_dates(sheet.graph);
  const double last = dates.empty() ? sheet.events.back().date : dates.back();
  using Rises = std::pair<double, double>;  // Before the last date, and on it.
  for (const Movers movers : groups_of(today)) {
    for (const auto& [before, at_last] : {Rises{1, 1}, Rises{0, 1}, Rises{1, 0}, Rises{-1, 1}}) {
      const auto outputs = [&](double size) {
        return outputs_on(sheet, today, 1, movers, [&](double t) {
          return t < last ? std::max(size * before, dip) : size * at_last;
        });
      };
      const std::vector<double> near = outputs(rise);
      const std::vector<double> far = outputs(2 * rise);
      for (std::size_t i = 0; i < far.size(); ++i) {
        if (std::abs(far[i]) > least_growth * std::abs(near[i])) return true;
      }
    }
  }
  return false;
}

std::vector<std::optional<double>> typical_changes(const TermSheet& sheet, const Dynamics& today) {
  constexpr double widest_log_move = 1.5;  // Beyond it a call's growth would swamp the rest.
  const double horizon = sheet.events.back().date;
  const double move = typical_move(today, horizon);
  const double variance = move * move / horizon;
  const std::vector<double> flat =
      outputs_on(sheet, today, variance, {}, [](double) { return 0.0; });
  std::vector<std::optional<double>> changes(sheet.outputs);
  const auto compare = [&](const std::vector<double>& moved, double deviations) {
    for (std::size_t i = 0; i < moved.size(); ++i) {
      const double change = std::abs(moved[i] - flat[i]) / deviations;
      if (change > changes[i].value_or(0) && change < HUGE_VAL) changes[i] = change;
    }
  };
  for (const double deviations : {-8, -3, -1, 1, 3, 8}) {
    const double end = std::clamp(deviations * move, -widest_log_move, widest_log_move);
    for (const Movers movers : groups_of(today)) {
      compare(
          outputs_on(sheet, today, variance, movers, [&](double t) { return end * t / horizon; }),
          std::abs(deviations));
    }
  }
  // A zigzag has the returns of a typical path, which a straight line has not.
  const std::vector<double> dates = spot_dates(sheet.graph);
  const double swing = move / std::sqrt(std::max(static_cast<double>(dates.size()), 1.0));
  const auto zigzag = [&](double t) {
    return (std::ranges::lower_bound(dates, t) - dates.begin()) % 2 == 0 ? swing : 0;
  };
  compare(outputs_on(sheet, today, 2 * variance, {}, zigzag), 1);
  return changes;
}

}  // namespace heston_rg::detail

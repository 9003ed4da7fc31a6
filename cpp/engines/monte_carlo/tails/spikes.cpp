#include "engines/monte_carlo/tails/spikes.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "program/analysis/path_lines.hpp"
#include "program/analysis/stylised_paths.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t spike_lines = 2;
constexpr std::size_t cells_per_line = 20;
constexpr std::size_t turns_per_line = 12;  // If there are more, an even selection is visited.
constexpr int secant_steps = 5;
constexpr double beside_turn = 1e-9;  // How far to each side to look, in standard deviations.

/// The quantity that changes its sign where a node has a kink, a jump, or a square's minimum.
std::optional<double> turning_quantity(const Node& node, const PerNode<double>& values) {
  const auto [x, y, unused] = node.inputs;
  if (node.op == Op::abs || (node.op == Op::multiply && x == y)) return values[x];
  if (is_comparison(node.op) || node.op == Op::maximum || node.op == Op::minimum)
    return values[x] - values[y];
  return std::nullopt;
}

struct LinePoint {
  double shift{};
  double quantity{};
};

/// A node whose turning quantity changes its sign between two points of a line.
struct Turn {
  NodeId node{};
  LinePoint from{};
  LinePoint to{};
};

std::vector<Turn> turns_on(const PathLine& line, const TablePayoff& payoff, const Graph& graph) {
  std::vector<Turn> turns;
  PerNode<LinePoint> last(graph);
  for (std::size_t i = 0; i <= cells_per_line; ++i) {
    const double shift = PathLine::deviations * (2 * static_cast<double>(i) / cells_per_line - 1);
    const PerNode<double> values = payoff.values(line.at(shift));
    for (NodeId id = 0; id < graph.size(); ++id) {
      const LinePoint here{shift, turning_quantity(graph[id], values).value_or(0)};
      if (last[id].quantity * here.quantity < 0) turns.push_back({id, last[id], here});
      last[id] = here;
    }
  }
  return turns;
}

/// Finds where on the line the sign changes, by the secant method.
double shift_of(Turn turn, const PathLine& line, const TablePayoff& payoff, const Graph& graph) {
  const auto [node, first, last] = turn;
  for (int step = 0; step < secant_steps && turn.to.quantity != turn.from.quantity; ++step) {
    const double share = turn.from.quantity / (turn.from.quantity - turn.to.quantity);
    const double next = std::lerp(turn.from.shift, turn.to.shift, share);
    if (!std::isfinite(next)) break;
    const double shift = std::clamp(next, first.shift, last.shift);
    const double quantity =
        turning_quantity(graph[node], payoff.values(line.at(shift))).value_or(0);
    turn.from = std::exchange(turn.to, {shift, quantity});
  }
  return turn.to.shift;
}

}  // namespace

std::vector<double> spike_sizes(const TermSheet& sheet, const Process& today) {
  std::vector<double> sizes(sheet.outputs);
  const TablePayoff payoff(sheet, today.asset_count(), today.joint(), cells_per_line);
  if (sheet.callback || payoff.times().size() == 1) return sizes;
  const std::vector<TablePath> starts = ordinary_paths(payoff.times(), today, spike_lines);
  for (std::size_t k = 0; k < spike_lines; ++k) {
    const PathLine line(payoff.times(), starts[k], today, k);
    const auto outputs_at = [&](double shift) {
      return outputs_of(sheet, payoff.values(line.at(shift)));
    };
    const std::vector<Turn> turns = turns_on(line, payoff, sheet.graph);
    const std::size_t count = std::min(turns.size(), turns_per_line);
    for (std::size_t t = 0; t < count; ++t) {
      const Turn& turn = turns[(2 * t + 1) * turns.size() / (2 * count)];
      const double shift = shift_of(turn, line, payoff, sheet.graph);
      // A range this wide is met by hundreds of any sample's paths.
      const std::vector<double> before = outputs_at(shift - 0.05);
      const std::vector<double> after = outputs_at(shift + 0.05);
      for (const double side : {-beside_turn, beside_turn}) {
        const std::vector<double> here = outputs_at(shift + side);
        for (std::size_t o = 0; o < sizes.size(); ++o) {
          const double beyond = std::max(here[o] - std::max(before[o], after[o]),
                                         std::min(before[o], after[o]) - here[o]);
          if (std::isfinite(beyond)) sizes[o] = std::max(sizes[o], beyond);
        }
      }
    }
  }
  return sizes;
}

}  // namespace heston_rg::detail

#include "program/analysis/dividends.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>
#include <vector>

#include "program/analysis/respellings.hpp"

namespace heston_rg::detail {
namespace {

// A divisor is at least this, so that a return from a spot of 0 is finite.
constexpr double least_share_left = 1e-30;

/// Writes the observations of one asset in terms of its path without cash dividends.
class AssetDividends {
 public:
  /// A dividend moves to the one of `dates` that it differs from by rounding alone.
  AssetDividends(Graph& graph, std::size_t asset, std::vector<double> times,
                 const std::set<double>& dates, bool has_extremes)
      : graph_(&graph), asset_(asset), times_(std::move(times)), has_extremes_(has_extremes) {
    for (double& time : times_) {
      const auto near = dates.lower_bound(time * (1 - dividend_rounding));
      if (near != dates.end() && *near <= time * (1 + dividend_rounding)) time = *near;
    }
  }

  /// How many have been paid by this date.
  [[nodiscard]] std::size_t count(double date, bool just_before = false) const {
    const auto next = just_before ? std::ranges::lower_bound(times_, date)
                                  : std::ranges::upper_bound(times_, date);
    return static_cast<std::size_t>(next - times_.begin());
  }

  NodeId spot(double date, bool just_before = false) {
    Graph& graph = *graph_;
    const std::size_t paid = count(date, just_before);
    // On a dividend's own date the second form shows a level as one of X. It rounds differently,
    // which an extreme that starts from this spot must not see.
    if (has_extremes_ || paid == count(date, true))
      return graph.apply(Op::multiply, spot_without_dividends(date), share(paid));
    NodeId left = spot(date, true);
    for (std::size_t j = count(date, true); j < paid; ++j)
      left = graph.apply(Op::subtract, left, amount(j));
    return graph.apply(Op::maximum, left, graph.constant(0));
  }

  /// S(end) / S(start)
  NodeId growth(double start, double end) {
    const NodeId free =
        graph_->apply(Op::divide, spot_without_dividends(end), spot_without_dividends(start));
    return graph_->apply(Op::multiply, free, kept(count(start), count(end)));
  }

  /// The same value, unless a dividend has taken it to 0.
  NodeId divisor(NodeId x) {
    return graph_->apply(Op::maximum, x, graph_->constant(least_share_left));
  }

  NodeId window(const Node& node) {
    if (node.op == Op::touch) return touch(node);
    if (node.op == Op::realised_variance) return realised_variance(node);
    const bool is_extreme = is_window_extreme(node.op);
    const Op join = is_extreme ? (node.op == Op::lowest ? Op::minimum : Op::maximum) : Op::add;
    NodeId total = no_node;
    Node piece = node;
    for (std::size_t j = count(node.numbers[0]); piece.numbers[0] < node.date; ++j) {
      piece.date = j < times_.size() ? std::min(times_[j], node.date) : node.date;
      NodeId value =
          node.op == Op::log_average
              ? graph_->apply(Op::add, graph_->add(piece), graph_->apply(Op::log, share(j)))
              : graph_->apply(Op::multiply, graph_->add(piece), share(j));
      if (!is_extreme)
        value =
            graph_->affine((piece.date - piece.numbers[0]) / (node.date - node.numbers[0]), value);
      total = total == no_node ? value : graph_->apply(join, total, value);
      piece.numbers[0] = piece.date;
    }
    const bool ends_on_a_dividend = count(node.date) > count(node.date, true);
    return node.op == Op::lowest && ends_on_a_dividend ? graph_->apply(join, total, spot(node.date))
                                                       : total;
  }

 private:
  NodeId spot_without_dividends(double date) {
    return graph_->observe(Op::spot, date, 1, no_node, asset_);
  }

  NodeId amount(std::size_t j) {
    return graph_->observe_entry(Op::cash_dividend, times_[j], j, asset_);
  }

  NodeId share(std::size_t paid) {
    Graph& graph = *graph_;
    if (shares_.empty()) shares_.push_back(graph.constant(1));
    for (std::size_t j = shares_.size() - 1; j < paid; ++j) {
      const NodeId left =
          graph.apply(Op::subtract, shares_[j],
                      graph.apply(Op::divide, amount(j), spot_without_dividends(times_[j])));
      shares_.push_back(graph.apply(Op::maximum, left, graph.constant(0)));
    }
    return shares_[paid];
  }

  /// The share of the spot that the dividends from `first` to before `end` leave.
  NodeId kept(std::size_t first, std::size_t end) {
    if (first == end) return graph_->constant(1);
    return graph_->apply(Op::divide, share(end), divisor(share(first)));
  }

  NodeId realised_variance(const Node& node) {
    Graph& graph = *graph_;
    NodeId total = graph.add(node);
    for (std::size_t j = count(node.numbers[0]); j < count(node.date); ++j) {
      const NodeId fall = graph.apply(Op::log, kept(j, j + 1));
      total = graph.apply(
          Op::add, total,
          graph.affine(1 / (node.date - node.numbers[0]), graph.apply(Op::multiply, fall, fall)));
    }
    return total;
  }

  /// Whether a spot is outside the touch's corridor.
  NodeId is_outside(const Node& touch, NodeId spot) {
    Graph& graph = *graph_;
    const auto [start, lower, upper, unused] = touch.numbers;
    const NodeId never = graph.constant(0);
    return graph.apply(
        Op::either, lower > 0 ? graph.apply(Op::less_equal, spot, graph.constant(lower)) : never,
        upper < HUGE_VAL ? graph.apply(Op::less_equal, graph.constant(upper), spot) : never);
  }

  /// The spot can touch a level between two dividends, which a Brownian bridge watches, or when it
  /// drops by a dividend.
  NodeId touch(const Node& node) {
    Graph& graph = *graph_;
    NodeId paid = graph.constant(0);
    NodeId unhit = graph.constant(1);
    Node piece = node;
    const auto pay = [&](NodeId value, NodeId stay) {
      const NodeId today =
          graph.apply(Op::multiply, value, graph.observe(Op::discount, piece.date));
      paid = graph.apply(Op::add, paid, graph.apply(Op::multiply, unhit, today));
      unhit = graph.apply(Op::multiply, unhit, stay);
    };
    for (std::size_t j = count(node.numbers[0]); piece.numbers[0] < node.date; ++j) {
      piece.date = j < times_.size() ? std::min(times_[j], node.date) : node.date;
      if (j > 0) piece.inputs[0] = graph.apply(Op::log, divisor(share(j)));
      Node stay = piece;
      stay.op = Op::stay_chance;
      pay(graph.add(piece), graph.add(stay));
      if (count(piece.date) > j) {
        const NodeId hit = is_outside(node, spot(piece.date));
        pay(hit, graph.apply(Op::negate, hit));
      }
      piece.numbers[0] = piece.date;
    }
    return graph.apply(Op::divide, paid, graph.observe(Op::discount, node.date));
  }

  Graph* graph_;
  std::size_t asset_;
  std::vector<double> times_;
  bool has_extremes_;
  std::vector<NodeId> shares_;  // The share m_j that is left after j dividends.
};

bool reads_spot(Op op) { return op == Op::spot || op == Op::record || is_window(op); }

std::set<double> dates_of(const TermSheet& sheet) {
  std::set<double> dates;
  for (const Node& node : sheet.graph.nodes()) {
    if (reads_spot(node.op)) dates.insert({start_of(node), node.date});
  }
  return dates;
}

}  // namespace

bool has_cash_dividends(const Process& today) {
  for (std::size_t i = 0; i < today.asset_count(); ++i) {
    if (!today.asset(i).market().cash_dividends.times.empty()) return true;
  }
  return false;
}

std::optional<TermSheet> with_cash_dividends(const TermSheet& sheet, const Process& today) {
  if (!has_cash_dividends(today)) return std::nullopt;

  const Graph& from = sheet.graph;
  TermSheet result{Graph(), {}, sheet.outputs, sheet.notional, sheet.callback};
  Graph& graph = result.graph;
  const std::set<double> dates = dates_of(sheet);
  std::vector<AssetDividends> dividends;
  dividends.reserve(today.asset_count());
  for (std::size_t i = 0; i < today.asset_count(); ++i)
    dividends.emplace_back(graph, dividends.size(), today.asset(i).market().cash_dividends.times,
                           dates, std::ranges::any_of(from.nodes(), is_window_extreme, &Node::op));

  bool changed = false;
  const Respellings respellings(sheet);
  Rewriter rewrite(from, [&](NodeId id, const Node& node) {
    const auto [later, base, unused] = from[id].inputs;
    if (is_growth(from, from[id]) && from[later].asset == from[base].asset) {
      const Node& start = from[base];
      AssetDividends& own = dividends[start.asset];
      if (respellings.allows(id)) return own.growth(start.date, node.date);
      return graph.apply(Op::divide, node.inputs[0], own.divisor(node.inputs[1]));
    }
    AssetDividends& own = dividends[node.asset];
    if (!reads_spot(node.op) || own.count(node.date) == 0) return graph.add(node);
    changed = true;
    if (node.op == Op::spot) return own.spot(node.date, is_before_dividend(node));
    if (node.op != Op::record) return own.window(node);
    return graph.post(graph.add(node), static_cast<std::size_t>(node.numbers[1]),
                      own.spot(node.date), node.date);
  });
  result.events = mapped_events(sheet.events, rewrite);
  if (!changed) return std::nullopt;
  return result;
}

}  // namespace heston_rg::detail

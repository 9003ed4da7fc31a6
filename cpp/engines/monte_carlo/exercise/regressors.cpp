#include "engines/monte_carlo/exercise/regressors.hpp"

#include <algorithm>
#include <optional>

#include "engines/monte_carlo/exercise/soft_index.hpp"
#include "process/square_root.hpp"
#include "program/analysis/thresholds.hpp"
#include "program/analysis/today.hpp"
#include "simd/ledger.hpp"

namespace heston_rg::detail {
namespace {

// The most regressors for what a contract remembers. Those that the next events read come first.
constexpr std::size_t most_remembered = 8;

/// The part of a later value that is known already, such as the sum so far of an average. `fold` is
/// the operation that will join the rest to it.
struct Past {
  NodeId node = no_node;
  Op fold = Op::copy;
};

bool is_fold(Op op) {
  return op == Op::add || op == Op::multiply || op == Op::minimum || op == Op::maximum ||
         op == Op::both || op == Op::either;
}

Past past_of_window(Graph& graph, Node window, double time) {
  if (window.numbers[0] >= time) return {};
  window.date = time;
  const Op fold =
      window.op == Op::lowest ? Op::minimum : (window.op == Op::highest ? Op::maximum : Op::add);
  return {graph.add(window), fold};
}

/// The known part of a node, from those of its two inputs. It is empty if they cannot be combined
/// into one number, so that each must be remembered for itself.
std::optional<Past> joined_past(Graph& graph, Node node, const Past& x, const Past& y) {
  if (arity(node.op) != 2) return std::nullopt;
  const bool is_first = x.node != no_node;
  const Past& known = is_first ? x : y;
  if (graph[node.inputs[is_first ? 1 : 0]].date == 0) {
    const bool is_extreme = known.fold == Op::minimum || known.fold == Op::maximum;
    // All that a level needs of an extreme is whether it has been passed.
    const bool is_knock = is_extreme && (node.op == Op::less || node.op == Op::less_equal);
    if (!is_knock && node.op > Op::divide) return std::nullopt;
    node.inputs[is_first ? 0 : 1] = known.node;
    return Past{graph.add(node), is_knock ? Op::copy : known.fold};
  }
  const auto fits = [&](const Past& one) { return one.fold == Op::copy || one.fold == node.op; };
  if (!is_fold(node.op) || !fits(x) || !fits(y)) return std::nullopt;
  return Past{is_first && y.node != no_node ? graph.apply(node.op, x.node, y.node) : known.node,
              node.op};
}

bool is_random(const SquareRoot& factor) {
  return std::ranges::any_of(factor.pieces, [](const Piece& piece) { return piece.sigma > 0; });
}

/// The root of a variance, as a regressor. A value bends sharply near a variance of 0, and the root
/// spreads that bend out.
Regressor volatility(Graph& graph, const Regressor& variance, double usual) {
  // These shares of the usual variance are added under the root, and were found by measurement. The
  // shock's is larger, since a shock from 0 is not small, and so meets a lower slope on average.
  constexpr double least_share = 0.05;
  constexpr double shock_share = 0.3;
  constexpr double least = 1e-12;
  const NodeId positive = graph.apply(Op::maximum, variance.value, graph.constant(least));
  const auto root = [&](double share) {
    return graph.apply(Op::sqrt, graph.affine(1, positive, share * usual));
  };
  return {root(least_share),
          graph.apply(Op::divide, variance.shock, graph.affine(2, root(shock_share)))};
}

NodeId change(Graph& graph, Op op, double time, double next, std::size_t asset) {
  return graph.observe(op, next, 1, graph.observe(op, time, -1, no_node, asset), asset);
}

}  // namespace

Regressors::Regressors(TermSheet& sheet, const Process& today)
    : sheet_(&sheet),
      today_(&today),
      written_(sheet.graph.size()),
      needed_until_(sheet.graph),
      flat_values_(values_today(sheet.graph, today)),
      asset_needed_until_(today.asset_count()) {
  for (std::size_t e = 0; e < sheet.events.size(); ++e) {
    needed_until_[sheet.events[e].amounts[0]] = e + 1;
    for (const NodeId condition : sheet.events[e].conditions) needed_until_[condition] = e + 1;
  }
  for (NodeId id = written_; id-- > 0;) {
    const Node& node = sheet.graph[id];
    const auto extend = [&](std::size_t& until) { until = std::max(until, needed_until_[id]); };
    for (const NodeId input : node.inputs) {
      if (input != no_node) extend(needed_until_[input]);
    }
    if (node.op != Op::constant && !is_arithmetic(node.op)) extend(asset_needed_until_[node.asset]);
  }
}

/// One regressor for each variance factor. A rough model gets two instead: the variance to expect
/// until the next stage, and until the end. Those mean the same whatever the nodes of its kernel.
std::vector<Regressor> Regressors::variances(std::size_t asset, double time, double next) {
  Graph& graph = sheet_->graph;
  const std::vector<SquareRoot>& factors = square_root_of(today_->asset(asset)).factors;
  const double left = sheet_->events.back().date - time;
  const double period = next - time;
  const NodeId shock = change(graph, Op::variance_shock, time, next, asset);
  // On average a shock comes in the middle of the period, and acts on this share of the life left.
  const double life_share = 1 - period / left / 2;
  std::vector<Regressor> all;
  const std::optional<Kernel>& kernel = factors[0].kernel;
  if (!kernel) {
    for (std::size_t i = 0; i < factors.size(); ++i) {
      all.push_back({graph.observe_entry(Op::process, time, i, asset),
                     graph.affine(life_share / static_cast<double>(factors.size()), shock)});
    }
    return all;
  }
  // The rows of the nodes follow those of the variance, the rate and the variance's last level.
  const std::size_t first_node = today_->has_random_rate() ? 3 : 2;
  const double total = total_weight(factors[0]);
  for (const double horizon : {period, left}) {
    NodeId ahead = graph.observe(Op::variance, time);
    double response = 0;
    for (std::size_t k = 0; k < kernel->nodes.size(); ++k) {
      const double weight = kernel->weights[k] * psi(kernel->nodes[k], horizon) / horizon;
      ahead = graph.observe_entry(Op::process, time, first_node + k, asset,
                                  weight - kernel->weights[k], ahead);
      response += weight * psi(kernel->nodes[k], period) / period / total;
    }
    all.push_back({ahead, graph.affine(life_share * response, shock)});
  }
  return all;
}

/// The nodes that are known at `time`, and that the remaining events need.
std::vector<NodeId> Regressors::memories(double time, std::size_t first_event) {
  Graph& graph = sheet_->graph;
  std::vector<Past> pasts(static_cast<std::size_t>(written_));
  const auto past_of = [&](NodeId id) {
    if (id == no_node || graph[id].date == 0) return Past();
    return graph[id].date <= time ? Past{id} : pasts[static_cast<std::size_t>(id)];
  };
  std::vector<NodeId> found;
  const auto remember = [&](NodeId id) {
    if (past_of(id).node == no_node) return;
    const NodeId inner = innermost(graph, {past_of(id).node}).node;
    if (std::ranges::count(found, inner) == 0 && found.size() < 2 * most_remembered)
      found.push_back(inner);
  };
  NodeId id = 0;
  for (const Event& event : std::span(sheet_->events).subspan(first_event)) {
    const NodeId condition = event.conditions.empty() ? no_node : event.conditions[0];
    for (; id <= std::max(condition, event.amounts[0]); ++id) {
      const Node node = graph[id];
      if (node.date <= time || needed_until_[id] <= first_event) continue;
      Past& past = pasts[static_cast<std::size_t>(id)];
      if (is_window(node.op)) past = past_of_window(graph, node, time);
      if (std::ranges::all_of(node.inputs,
                              [&](NodeId input) { return past_of(input).node == no_node; }))
        continue;
      past = joined_past(graph, node, past_of(node.inputs[0]), past_of(node.inputs[1]))
                 .value_or(Past());
      if (past.node == no_node) std::ranges::for_each(node.inputs, remember);
    }
    remember(condition);
    remember(event.amounts[0]);
  }
  return found;
}

std::vector<Regressor> Regressors::at(double time, double next, std::size_t first_event) {
  Graph& graph = sheet_->graph;
  const NodeId none = graph.constant(0);
  const SquareRootModel& model = square_root_of(*today_);
  std::vector<Regressor> all;
  std::vector<AssetMoves> moves(today_->asset_count());
  for (std::size_t i = 0; i < moves.size(); ++i) {
    if (asset_needed_until_[i] <= first_event && (i > 0 || moves.size() > 1)) continue;
    const NodeId spot = graph.observe(Op::spot, time, 1, no_node, i);
    const NodeId gain =
        graph.affine(1, graph.apply(Op::exp, change(graph, Op::log_growth, time, next, i)), -1);
    const std::vector<Regressor> own = variances(i, time, next);
    all.push_back({spot, graph.apply(Op::multiply, spot, gain)});
    const SquareRootModel& asset = model.asset(i);
    const double maturity = sheet_->events.back().date;
    for (std::size_t k = 0; k < own.size(); ++k) {
      if (is_random(asset.factors[k % asset.factors.size()]))
        all.push_back(volatility(graph, own[k], asset.typical_variance(maturity) / maturity));
    }
    moves[i] = {gain, own[0].value, own[0].shock};
  }
  if (model.random_rate)
    all.push_back({graph.observe_entry(Op::process, time, model.factors.size()), none});

  const auto add = [&](const Regressor& regressor) {
    const bool is_new = std::ranges::count(all, regressor.value, &Regressor::value) == 0;
    if (is_new && all.size() < most_regressors) all.push_back(regressor);
    return is_new;
  };
  if (today_->joint()) {
    const IndexContext context{&graph, today_, &flat_values_, &moves, time};
    for (const std::size_t e : {sheet_->events.size() - 1, first_event}) {
      const std::optional<SoftIndex> index =
          soft_index(context, sheet_->events[e], std::max(sheet_->events[e].date, next));
      if (!index) continue;
      add({index->value, index->changes[0]});
      if (e + 1 == sheet_->events.size()) add({index->changes[1], index->changes[2]});
    }
  }
  std::size_t remembered = 0;
  for (const NodeId memory : memories(time, first_event)) {
    if (remembered < most_remembered && add({memory, none})) ++remembered;
  }
  return all;
}

}  // namespace heston_rg::detail

#include "controls/reduced.hpp"

#include <algorithm>

#include "language/bounds.hpp"
#include "language/cash_flows.hpp"

namespace heston_rg::detail {
namespace {

// Each takes an inversion, which for a daily return is as slow as thousands of paths.
constexpr std::size_t most_summed_options = 128;

// Each group of assets has nine controls, and a pilot of a thousand paths can fit about forty.
constexpr std::size_t most_control_groups = 4;

std::vector<NodeId> cash_flows(TermSheet& sheet, const Dynamics& today,
                               const Reduction& reduction) {
  return reduction.branches ? continuous_cash_flows(sheet, today)
                            : total_cash_flows(sheet, today, reduction.conditioning);
}

/// Of each asset whose spot is read after today, at the last such time.
std::vector<LogSum> last_log_spots(const TermSheet& sheet) {
  const Graph& graph = sheet.graph;
  std::vector<double> last_dates(assets_read(graph));
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    const bool reads_spot = node.op == Op::spot || node.op == Op::record ||
                            (is_window(node.op) && node.op != Op::realised_variance);
    if (reads_spot) last_dates[node.asset] = std::max(last_dates[node.asset], node.date);
  }
  std::vector<LogSum> sums;
  for (std::size_t i = 0; i < last_dates.size(); ++i) {
    if (last_dates[i] > 0) sums.push_back(log_spot(last_dates[i], sheet.events.back().date, i));
  }
  return sums;
}

/// If the last amount holds an option on this spot.
void add_embedded_puts(TermSheet& sheet, const LogSum& last, Reduced& reduced) {
  const auto is_last_spot = [&](const Node& node) {
    return node.op == Op::spot && node.date == last.dates[0];
  };
  if (const auto strikes = embedded_strikes(sheet, is_last_spot)) {
    Graph& graph = sheet.graph;
    reduced.add_own_puts(
        last, {graph, graph.observe(Op::spot, last.dates[0], 1, no_node, last.asset)}, *strikes);
  }
}

Leg put_at(double strike) { return {-1, strike, {-1, strike}}; }

/// The noise up to the first fixing scales every later fixing alike, so Black's formula averages
/// over it. That rounds the payoff's kink, which Sobol' points, corrections and gamma all gain
/// from. The controls are the average itself, and functions of the geometric one.
Expectation reduce_average(Graph& graph, const OptionStrip& strip, Reduced& reduced) {
  const LogSum& sum = strip.underlying.sum;
  Normal geometric = realised(graph, sum);
  std::optional<Expectation> average;
  std::optional<Expectation> geometric_average;
  if (sum.dates.empty()) {
    average.emplace(graph, graph.add({.op = Op::average, .date = sum.end}));
    geometric_average.emplace(graph, graph.apply(Op::exp, geometric.mean));
  } else {
    const std::size_t first = sum.dates[0] == 0 ? 1 : 0;
    const double later = 1 - (first == 1 ? sum.weights[0] : 0);
    NodeId total = no_node;
    for (std::size_t j = first; j < sum.dates.size(); ++j) {
      total = graph.observe(Op::spot, sum.dates[j], sum.weights[j], total);
    }
    const NodeId noise = graph.observe(Op::noise, sum.dates[first]);
    const NodeId variance = graph.observe(Op::conditional_variance, sum.dates[first]);
    average.emplace(graph,
                    Normal{graph.apply(Op::subtract, graph.apply(Op::log, total), noise), variance},
                    first == 1 ? graph.observe(Op::spot, 0, sum.weights[0]) : no_node);
    geometric = {graph.apply(Op::subtract, geometric.mean, graph.affine(later, noise)),
                 graph.affine(later * later, variance)};
    geometric_average.emplace(graph, geometric);
  }
  reduced.controls.add_functions_of(sum, geometric);
  reduced.controls.add_average(strip.underlying, average->forward());
  std::vector<double> strikes;
  strikes.reserve(strip.payoffs.size());
  for (const PiecewiseLinear& payoff : strip.payoffs) {
    strikes.push_back(payoff.breaks.empty() ? 0 : payoff.breaks[0]);
  }
  reduced.add_own_puts(sum, *geometric_average, strikes);
  return *average;
}

}  // namespace

void Reduced::add_own_puts(const LogSum& sum, const Expectation& underlying,
                           const std::vector<double>& strikes) {
  if (controls.rows() == 0 || controls.reduction().omits_own_puts) return;
  const KnownMeans::Index index = controls.means.add_underlying({sum});
  for (std::size_t i = 0; i < strikes.size(); ++i) {
    own_controls.push_back(underlying.of({{}, {put_at(strikes[i])}}));
    controls.means.add_put(payoff_row(i) + 1, index, put_at(strikes[i]));
  }
}

Reduced reduce_strip(Graph& graph, const OptionStrip& strip, const Dynamics& today,
                     const Reduction& reduction) {
  const LogSum& sum = strip.underlying.sum;
  Reduced reduced{ControlSet(graph, today, reduction, sum.payment)};
  KnownMeans& means = reduced.controls.means;
  // A line a U + b is worth a forwards of the first of these, and b of the second.
  KnownMeans::Index asset{};
  std::optional<KnownMeans::Index> share;
  NodeId shares = graph.constant(1);
  if (strip.reset) {
    // Given the variance path, the spot at the reset and the growth after it are independent.
    const LogSum first = log_spot(*strip.reset, sum.payment);
    const LogSum last = log_spot(sum.dates.back(), sum.payment);
    shares = moment(graph, conditional(graph, first), 1);
    reduced.controls.add_functions_of(first, conditional(graph, first), 0);
    reduced.controls.add_functions_of(last, conditional(graph, last), 0);
    asset = means.add_underlying({last});
    share = means.add_underlying({first});
  } else {
    asset = means.add_underlying(strip.underlying);
  }
  const Expectation underlying = [&] {
    if (strip.underlying.arithmetic) return reduce_average(graph, strip, reduced);
    const Normal law = conditional(graph, sum);
    reduced.controls.add_functions_of(sum, law, strip.reset ? 1 : reduction.wave_bands);
    return Expectation(graph, law);
  }();
  for (std::size_t i = 0; i < strip.payoffs.size(); ++i) {
    const PiecewiseLinear& payoff = strip.payoffs[i];
    Legs legs = legs_of(payoff, reduction.parity || payoff.lines.back() == Line{} ? -1 : 1);
    if (reduction.parity) {
      const auto [slope, intercept] = std::exchange(legs.line, {});
      means.add_line(reduced.payoff_row(i), asset, {slope, share ? 0 : intercept});
      if (share) means.add_line(reduced.payoff_row(i), *share, {intercept, 0});
    }
    reduced.payoffs.push_back(graph.apply(Op::multiply, underlying.of(legs), shares));
  }
  return reduced;
}

Reduced reduce_program(TermSheet& sheet, const Dynamics& today, const Reduction& reduction) {
  Graph& graph = sheet.graph;
  const double payment = sheet.events.back().date;
  Reduced reduced{ControlSet(graph, today, reduction, payment)};
  if (auto given_variance = reduction.conditioning ? condition_on_variance(sheet) : std::nullopt) {
    reduced.payoffs = std::move(*given_variance);
    return reduced;
  }
  std::vector<double> dates = spot_dates(graph);
  if (const std::vector<LogSum> lasts = last_log_spots(sheet);
      !lasts.empty() && reduction.controls) {
    const LogSum& last = lasts[0];
    reduced.controls.add_functions_of(last, realised(graph, last));
    if (dates.size() > 2) {
      const std::vector weights(dates.size(), 1 / static_cast<double>(dates.size()));
      const LogSum average{.payment = payment, .dates = std::move(dates), .weights = weights};
      reduced.controls.add_functions_of(average, realised(graph, average));
    }
    if (reduction.option_sums && !can_be_undefined(graph)) {
      if (const auto sum = embedded_option_sum(sheet, most_summed_options)) {
        reduced.controls.add_option_sum(*sum);
      }
    }
    add_embedded_puts(sheet, last, reduced);
  }
  reduced.payoffs = cash_flows(sheet, today, reduction);
  return reduced;
}

Reduced reduce_joint_program(TermSheet& sheet, const Dynamics& today, const Reduction& reduction) {
  Reduced reduced{ControlSet(sheet.graph, today, reduction, sheet.events.back().date)};
  const std::vector<LogSum> lasts = last_log_spots(sheet);
  const std::size_t groups = std::min(lasts.size(), most_control_groups);
  for (std::size_t group = 0; group < groups; ++group) {
    reduced.controls.add_pooled_functions_of({lasts.data() + group * lasts.size() / groups,
                                              lasts.data() + (group + 1) * lasts.size() / groups});
  }
  if (lasts.size() == 1) add_embedded_puts(sheet, lasts[0], reduced);
  reduced.payoffs = cash_flows(sheet, today, reduction);
  return reduced;
}

}  // namespace heston_rg::detail

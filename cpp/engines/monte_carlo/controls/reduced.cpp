#include "engines/monte_carlo/controls/reduced.hpp"

#include <algorithm>

#include "engines/monte_carlo/compiler/discounting.hpp"
#include "engines/monte_carlo/smoothing/cash_flows.hpp"
#include "program/analysis/bounds.hpp"

namespace heston_rg::detail {
namespace {

// With about this many returns, averaging each by Black's formula costs a cliquet's Greeks as much
// as it gains.
constexpr std::size_t most_averaged_strips = 32;

// Each underlying or group of assets has nine controls, and a pilot of a thousand paths can fit
// about forty.
constexpr std::size_t most_control_groups = 4;

std::vector<NodeId> cash_flows(TermSheet& sheet, const Process& today, const Reduction& reduction) {
  return reduction.branches ? continuous_cash_flows(sheet, today)
                            : total_cash_flows(sheet, today, reduction.conditioning);
}

/// The last log spot that the sheet reads of each asset, if that is after today.
std::vector<LogSum> last_log_spots(const TermSheet& sheet) {
  const Graph& graph = sheet.graph;
  std::vector<double> last_dates(assets_read(graph));
  for (const Node& node : graph.nodes()) {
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

/// For each output, a put on one underlying.
struct OwnPuts {
  LogSum sum;
  Expectation underlying;
  std::vector<double> strikes;
};

/// Gives each output the sum of its puts as its own control. It fixes the layout of the rows, so
/// call it after all shared controls are added, and before any mean of a payoff's row.
void add_own_puts(Graph& graph, const std::vector<OwnPuts>& all, Reduced& reduced) {
  ControlSet& controls = reduced.controls;
  if (controls.rows() == 0 || controls.reduction().omits_own_puts) return;
  for (const auto& [sum, underlying, strikes] : all) {
    const KnownMeans::Index index = controls.means.add_underlying({sum});
    reduced.own_controls.resize(strikes.size(), graph.constant(0));
    for (std::size_t i = 0; i < strikes.size(); ++i) {
      const Leg put{-1, strikes[i], {-1, strikes[i]}};
      reduced.own_controls[i] =
          graph.apply(Op::add, reduced.own_controls[i], underlying.of({{}, {put}}));
      controls.means.add_put(reduced.payoff_row(i) + 1, index, put);
    }
  }
}

/// If each output's last amount holds an option on this spot, makes the put at that strike its own
/// control.
void add_embedded_puts(TermSheet& sheet, const LogSum& last, Reduced& reduced) {
  const auto is_last_spot = [&](const Node& node) {
    return node.op == Op::spot && node.date == last.dates[0];
  };
  if (const auto strikes = embedded_strikes(sheet, is_last_spot)) {
    Graph& graph = sheet.graph;
    const NodeId spot = graph.observe(Op::spot, last.dates[0], 1, no_node, last.asset);
    add_own_puts(graph, {{last, {graph, spot}, *strikes}}, reduced);
  }
}

/// An arithmetic and a geometric average, given all but the noise up to their first fixing.
struct Averages {
  Expectation arithmetic;
  Expectation geometric;
  Normal log_geometric;
};

/// That noise scales every later fixing alike, so Black's formula can average over it. This smooths
/// the payoff's kink, which helps Sobol' points, the corrections and gamma.
Averages averages_of(Graph& graph, const LogSum& sum) {
  const Normal logs = realised(graph, sum);
  if (sum.dates.empty()) {
    return {{graph, graph.add({.op = Op::average, .date = sum.end})},
            {graph, graph.apply(Op::exp, logs.mean)},
            logs};
  }
  const std::size_t first = sum.dates[0] == 0 ? 1 : 0;
  const double later = 1 - (first == 1 ? sum.weights[0] : 0);
  NodeId total = no_node;
  for (std::size_t j = first; j < sum.dates.size(); ++j) {
    total = graph.observe(Op::spot, sum.dates[j], sum.weights[j], total);
  }
  const NodeId noise = graph.observe(Op::noise, sum.dates[first]);
  const NodeId variance = graph.observe(Op::conditional_variance, sum.dates[first]);
  const Normal arithmetic{graph.apply(Op::subtract, graph.apply(Op::log, total), noise), variance};
  const NodeId known = first == 1 ? graph.observe(Op::spot, 0, sum.weights[0]) : no_node;
  const Normal geometric{graph.apply(Op::subtract, logs.mean, graph.affine(later, noise)),
                         graph.affine(later * later, variance)};
  return {{graph, arithmetic, known}, {graph, geometric}, geometric};
}

/// The strip's underlying given the variance path. Adds the controls that go with it, in money of
/// the `last` date. Those of an average are itself, and functions of the geometric one.
Expectation conditioned(Graph& graph, const OptionStrip& strip, double last, bool shares_controls,
                        ControlSet& controls, std::vector<OwnPuts>& puts) {
  LogSum sum = strip.underlying.sum;
  sum.payment = last;
  if (strip.underlying.arithmetic) {
    const Averages averages = averages_of(graph, sum);
    if (shares_controls) {
      controls.add_functions_of(sum, averages.log_geometric);
      controls.add_average({sum, true}, averages.arithmetic.forward());
    }
    OwnPuts& own = puts.emplace_back(OwnPuts{sum, averages.geometric, {}});
    for (const PiecewiseLinear& payoff : strip.payoffs)
      own.strikes.push_back(payoff.breaks.empty() ? 0 : payoff.breaks[0]);
    return averages.arithmetic;
  }
  const Normal law = conditional(graph, sum);
  if (!shares_controls) return {graph, law};
  if (strip.reset) {
    for (const double date : sum.dates)
      controls.add_functions_of(log_spot(date, last), conditional(graph, log_spot(date, last)), 0);
  }
  controls.add_functions_of(sum, law, strip.reset ? 1 : controls.reduction().wave_bands);
  return {graph, law};
}

/// Each output's payoff in the strip. With parity it leaves out the linear part, whose mean is
/// known.
std::vector<NodeId> strip_payoffs(Graph& graph, const OptionStrip& strip,
                                  const Expectation& underlying, Reduced& reduced) {
  const LogSum& sum = strip.underlying.sum;
  KnownMeans& means = reduced.controls.means;
  const bool parity = reduced.controls.reduction().parity;
  // The linear part a U + b is worth a forwards on `asset`, and b in cash. After a reset, b counts
  // forwards on `share` instead.
  const KnownMeans::Index asset = means.add_underlying(
      strip.reset ? Underlying{log_spot(sum.dates.back(), sum.payment)} : strip.underlying);
  std::optional<KnownMeans::Index> share;
  NodeId shares = graph.constant(1);
  if (strip.reset) {
    // Given the variance path, the spot at the reset and the growth after it are independent.
    const LogSum first = log_spot(*strip.reset, sum.payment);
    shares = moment(graph, conditional(graph, first), 1);
    share = means.add_underlying({first});
  }
  std::vector<NodeId> payoffs;
  for (std::size_t i = 0; i < strip.payoffs.size(); ++i) {
    const PiecewiseLinear& payoff = strip.payoffs[i];
    Legs legs = legs_of(payoff, parity || payoff.lines.back() == Line{} ? -1 : 1);
    if (parity) {
      const auto [slope, intercept] = std::exchange(legs.line, {});
      means.add_line(reduced.payoff_row(i), asset, {slope, share ? 0 : intercept});
      if (share) means.add_line(reduced.payoff_row(i), *share, {intercept, 0});
    }
    payoffs.push_back(graph.apply(Op::multiply, underlying.of(legs), shares));
  }
  return payoffs;
}

/// Whether the whole sum can be a control, which leaves no variance at all.
bool is_own_control(const StripSum& options, const Reduction& reduction) {
  const auto fits = [&](const OptionStrip& strip) {
    return strip.has_transform() && strip.payoffs.size() == 1 &&
           (strip.payoffs[0].lines.back().slope == 0 || reduction.power >= 1);
  };
  return reduction.option_sums && options.strips.size() > 1 &&
         std::ranges::all_of(options.strips, fits);
}

/// The options that the whole payoff adds up, or else those within its last amount.
std::optional<OptionSum> option_sum_of(TermSheet& sheet, const Process& today,
                                       const Reduction& reduction) {
  const std::optional<StripSum> whole = as_strip_sum(sheet);
  if (!whole || !is_own_control(*whole, reduction)) return embedded_option_sum(sheet);
  OptionSum sum{cash_flows(sheet, today, reduction)[0]};
  for (const Event& event : whole->certain) {
    const NodeId known = carried(sheet.graph, today, event.amounts[0], event.date, event.payment(),
                                 sheet.events.back().date);
    sum.node = sheet.graph.apply(Op::subtract, sum.node, known);
  }
  for (const OptionStrip& strip : whole->strips)
    sum.options.push_back({strip.underlying.sum, strip.payoffs[0]});
  return sum;
}

/// The controls on one asset: functions of its last and of its average log spot, and options that
/// the program holds.
void add_path_controls(TermSheet& sheet, const Process& today, Reduced& reduced) {
  const std::vector<LogSum> lasts = last_log_spots(sheet);
  if (lasts.empty()) return;
  Graph& graph = sheet.graph;
  ControlSet& controls = reduced.controls;
  const LogSum& last = lasts[0];
  controls.add_functions_of(last, realised(graph, last));
  if (const std::vector<double> dates = spot_dates(graph); dates.size() > 2) {
    const std::vector weights(dates.size(), 1 / static_cast<double>(dates.size()));
    const LogSum average{.payment = last.payment, .dates = dates, .weights = weights};
    controls.add_functions_of(average, realised(graph, average));
  }
  if (controls.reduction().option_sums && !can_be_undefined(graph)) {
    if (const auto sum = option_sum_of(sheet, today, controls.reduction()))
      controls.add_option_sum(*sum);
  }
  add_embedded_puts(sheet, last, reduced);
}

/// The controls on several assets: functions of each last log spot, averaged within a few groups.
void add_pooled_controls(TermSheet& sheet, Reduced& reduced) {
  const std::vector<LogSum> lasts = last_log_spots(sheet);
  const std::size_t groups = std::min(lasts.size(), most_control_groups);
  for (std::size_t group = 0; group < groups; ++group) {
    reduced.controls.add_pooled_functions_of({lasts.data() + group * lasts.size() / groups,
                                              lasts.data() + (group + 1) * lasts.size() / groups});
  }
  if (lasts.size() == 1) add_embedded_puts(sheet, lasts[0], reduced);
}

}  // namespace

bool repays_averaging(const StripSum& options, const Reduction& reduction) {
  return options.strips.size() <= most_averaged_strips && !is_own_control(options, reduction);
}

Reduced reduce_strips(TermSheet& sheet, const StripSum& options, const Process& today,
                      const Reduction& reduction) {
  Graph& graph = sheet.graph;
  const double last = sheet.events.back().date;
  Reduced reduced{ControlSet(graph, today, reduction, last)};
  const std::size_t count = options.strips.size();
  const std::size_t stride = (count + most_control_groups - 1) / most_control_groups;
  std::vector<Expectation> underlyings;
  std::vector<OwnPuts> puts;
  underlyings.reserve(count);
  for (std::size_t s = 0; s < count; ++s) {
    underlyings.push_back(conditioned(graph, options.strips[s], last, (count - 1 - s) % stride == 0,
                                      reduced.controls, puts));
  }
  add_own_puts(graph, puts, reduced);

  reduced.payoffs.assign(sheet.outputs, graph.constant(0));
  const auto pay = [&](const std::vector<NodeId>& amounts, double date, double paid) {
    for (std::size_t i = 0; i < sheet.outputs; ++i) {
      reduced.payoffs[i] = graph.apply(Op::add, reduced.payoffs[i],
                                       carried(graph, today, entry(amounts, i), date, paid, last));
    }
  };
  for (std::size_t s = 0; s < count; ++s) {
    const OptionStrip& strip = options.strips[s];
    pay(strip_payoffs(graph, strip, underlyings[s], reduced), strip.date,
        strip.underlying.sum.payment);
  }
  for (const Event& event : options.certain) pay(event.amounts, event.date, event.payment());
  return reduced;
}

Reduced reduce_program(TermSheet& sheet, const Process& today, const Reduction& reduction) {
  Reduced reduced{ControlSet(sheet.graph, today, reduction, sheet.events.back().date)};
  if (today.joint()) {
    add_pooled_controls(sheet, reduced);
  } else if (reduction.conditioning && condition_on_variance(sheet)) {
    reduced.payoffs = total_cash_flows(sheet, today, false);
    return reduced;
  } else if (reduction.controls) {
    add_path_controls(sheet, today, reduced);
  }
  reduced.payoffs = cash_flows(sheet, today, reduction);
  return reduced;
}

}  // namespace heston_rg::detail

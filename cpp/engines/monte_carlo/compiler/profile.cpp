#include "engines/monte_carlo/compiler/profile.hpp"

#include <algorithm>
#include <numeric>

#include "engines/monte_carlo/tails/remote_jumps.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/stylised_paths.hpp"
#include "program/analysis/ties.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {
namespace {

// A call into Python costs as much as a thousand steps, so a Custom payoff takes wide blocks.
constexpr std::size_t paths_per_call = 2048;

/// An operation's nanoseconds per path on the reference machine.
double cost_of(Op op) {
  switch (op) {
    case Op::survive:
      return 5;
    case Op::record:
      return 4;
    case Op::black:
    case Op::running_survival:
      return 3;
    case Op::running_extreme:
      return 2;
    case Op::spot:
    case Op::exp:
    case Op::log:
    case Op::normal_cdf:
    case Op::normal_quantile:
    case Op::lognormal:
    case Op::waves:
    case Op::running_spot_integral:
      return 1.2;
    case Op::divide:
    case Op::sqrt:
      return 0.5;
    default:
      return is_running(op) ? 0.5 : 0.2;
  }
}

/// The rows that an operation puts on the tape of a backward sweep. Its statements take memory too,
/// which is counted in rows of a narrow block.
double taped_rows_of(Op op) {
  switch (op) {
    case Op::waves:
    case Op::running_survival:
    case Op::running_extreme:
      return 10;
    case Op::survive:
      return 8;
    case Op::black:
    case Op::lognormal:
      return 3.5;
    case Op::add:
    case Op::subtract:
    case Op::checked:
    case Op::log_spot:
      return 0.3;
    default:
      return 2;
  }
}

double shortest_window(const Graph& graph) {
  double shortest = HUGE_VAL;
  for (const Node& node : graph.nodes()) {
    if (is_window(node.op)) shortest = std::min(shortest, node.date - start_of(node));
  }
  return shortest;
}

bool is_smoothed_jump(const Instruction& instruction) {
  const auto [side, strike, asset, cash] = instruction.numbers;
  return instruction.op == Op::survive || instruction.op == Op::normal_cdf ||
         (instruction.op == Op::black && !Leg{side, strike, {asset, cash}}.is_vanilla());
}

bool reads_noise(Op op) {
  return op == Op::spot || op == Op::log_spot || op == Op::noise || op == Op::survive ||
         op == Op::record || op == Op::running_extreme || op == Op::running_spot_integral ||
         op == Op::running_log_integral || op == Op::running_survival;
}

/// How much a leg changes when its underlying, typically at `level`, makes a typical move. A strike
/// counts as no further from that level than a sample could reach.
double scale_of(const Leg& leg, double level, double move) {
  const double reach = level * std::exp(std::min(1 + 4 * move, 100.0));
  const double asset = std::abs(leg.line.slope) * std::clamp(leg.strike, level / 3, reach);
  if (leg.is_vanilla() || move == 0) return asset * std::min(move, 1.0);
  return leg.line.intercept == 0 ? asset
                                 : asset * std::min(move, 1.0) + std::abs(leg.line.at(leg.strike));
}

/// The payoff's largest value less its least. It is infinite unless the payoff is flat at both
/// ends.
double range_of(const PiecewiseLinear& payoff) {
  if (payoff.lines.front().slope != 0 || payoff.lines.back().slope != 0) return HUGE_VAL;
  std::vector values{payoff.lines.front().intercept};
  for (std::size_t i = 0; i < payoff.breaks.size(); ++i) {
    values.push_back(payoff.lines[i].at(payoff.breaks[i]));
    values.push_back(payoff.lines[i + 1].at(payoff.breaks[i]));
  }
  return std::ranges::max(values) - std::ranges::min(values);
}

/// The most shares that an option on the spot or its average stands for, at today's price.
std::optional<double> notional_of(const OptionStrip& strip, double spot) {
  const LogSum& sum = strip.underlying.sum;
  const double degree =
      std::accumulate(sum.weights.begin(), sum.weights.end(), sum.density * sum.end);
  if (!strip.reset && (sum.shift != 0 || std::abs(degree - 1) > 1e-9)) return std::nullopt;
  double shares = 0;
  for (const PiecewiseLinear& payoff : strip.payoffs) {
    const auto [line, legs] = legs_of(payoff, -1);
    // A tight spread holds many shares, and is still small.
    const bool is_spread = legs.size() > 1 && range_of(payoff) < HUGE_VAL;
    if (is_spread || !std::ranges::all_of(legs, &Leg::is_vanilla)) return std::nullopt;
    for (const Line& piece : payoff.lines) shares = std::max(shares, std::abs(piece.slope));
  }
  return shares > 0 ? std::optional(shares * spot) : std::nullopt;
}

void describe_strip(Profile& profile, const OptionStrip& strip, const Process& today,
                    const Reduction& reduction) {
  const LogSum& sum = strip.underlying.sum;
  const double level = spread_of(sum, today).level();
  const double share = strip.reset ? std::exp(today.log_forward(*strip.reset)) : 1;
  const double move = today.typical_move(sum.payment);
  double& grows_until = profile.grows_with_spot_until;
  grows_until = std::max(grows_until, strip.reset.value_or(0));
  for (std::size_t i = 0; i < strip.payoffs.size(); ++i) {
    const PiecewiseLinear& payoff = strip.payoffs[i];
    const auto [line, legs] = legs_of(payoff, -1);
    if (payoff.lines.back().slope != 0 && !(reduction.parity && reduction.conditioning))
      grows_until = std::max(grows_until, sum.dates.empty() ? sum.end : sum.dates.back());
    double scale = legs.empty() ? std::abs(line.slope) * level * std::min(move, 1.0) : 0;
    for (const Leg& leg : legs) scale += scale_of(leg, level, move);
    *profile.scales[i] += share * std::min(scale, range_of(payoff));
  }
}

}  // namespace

Profile describe_terms(const TermSheet& written, const TermSheet& sheet, const Process& today) {
  Profile profile;
  profile.maturity = sheet.events.back().date;
  profile.shortest_window = shortest_window(sheet.graph);
  profile.levels = spot_levels(written.graph, today);
  profile.can_be_negative = can_be_negative(sheet);
  profile.remote_jumps.resize(sheet.outputs);
  profile.fits_single =
      today.has_single_precision() && !sheet.callback && is_free_of_ties(sheet.graph, today);
  if (sheet.callback) profile.least_width = paths_per_call;
  if (const auto& size = sheet.notional) {
    profile.notional = size->amount * (size->in_spots ? today.spot() : 1);
  }
  return profile;
}

void describe_strips(Profile& profile, const StripSum& options, const Process& today,
                     const Reduction& reduction) {
  profile.scales.assign(options.strips[0].payoffs.size(), 0.0);
  std::optional<double> notional = 0;
  for (const OptionStrip& strip : options.strips) {
    describe_strip(profile, strip, today, reduction);
    const std::optional<double> own = notional_of(strip, today.spot());
    notional = notional && own ? std::optional(*notional + *own) : std::nullopt;
  }
  if (!profile.notional) profile.notional = notional;
}

void describe_program(Profile& profile, const TermSheet& sheet, const Process& today,
                      const Reduction& reduction) {
  const bool certain = is_certain(sheet);
  profile.scales.assign(sheet.outputs, certain ? std::optional(0.0) : std::nullopt);
  if (certain || sheet.graph[sheet.events[0].amounts[0]].op == Op::call) return;
  // Importance sampling takes a heavy tail out of the sample but not out of the stylised paths,
  // which would then overstate the scale.
  if (sheet.notional || !reduction.weighs_paths) profile.scales = typical_changes(sheet, today);
  profile.remote_jumps = remote_jumps(sheet, today);
  if (!sheet.notional) return;
  // The stylised paths may all miss a narrow range in which a contract pays.
  const double usual = *profile.notional * std::min(today.typical_move(profile.maturity), 1.0);
  for (std::optional<double>& scale : profile.scales) {
    if (!scale || sheet.notional->in_spots) scale = std::max(scale.value_or(0), usual);
  }
}

void describe_code(Profile& profile, const Code& code, const KnownMeans& means) {
  constexpr double cost_of_a_result = 0.3;
  profile.dates = code.dates;
  profile.state_rows = code.state_rows;
  profile.scratch_rows = code.scratch_rows;
  profile.transforms = means.transforms();
  profile.stretches = means.stretches();
  profile.cost = cost_of_a_result * static_cast<double>(profile.rows());
  const auto count = [&](const Instruction& instruction) {
    profile.cost += cost_of(instruction.op);
    if (instruction.op == Op::deferral) profile.deferrals.push_back(instruction.numbers);
    profile.taped_rows += taped_rows_of(instruction.op);
    profile.smooths_jumps = profile.smooths_jumps || is_smoothed_jump(instruction);
    profile.knocks = profile.knocks || instruction.op == Op::survive ||
                     instruction.op == Op::running_survival || instruction.op == Op::normal_cdf;
  };
  std::ranges::for_each(code.settlement, count);
  for (std::size_t date = 0; date < code.dates.size(); ++date) {
    for (const Instruction& instruction : code.at_date[date]) {
      const Op op = instruction.op;
      count(instruction);
      const bool has_noise = code.dates[date] > 0 || is_running(op);
      profile.realised = profile.realised || (reads_noise(op) && has_noise);
      profile.squares_jumps = profile.squares_jumps || op == Op::quadratic_variation;
      profile.continuous = profile.continuous || is_running(op);
      profile.extremes = profile.extremes || op == Op::running_extreme;
      if (op == Op::running_extreme || op == Op::running_survival) profile.order = 1;
    }
    double step_cost = 0;
    double step_rows = 0;
    for (const Instruction& running : code.before_date[date]) {
      step_cost += cost_of(running.op);
      step_rows += taped_rows_of(running.op);
    }
    profile.taped_step_rows = std::max(profile.taped_step_rows, step_rows);
    profile.step_cost = std::max(profile.step_cost, step_cost);
  }
}

void describe_stages(Profile& profile, std::vector<Stage> stages, std::size_t units) {
  constexpr double per_unit = 0.5;
  constexpr double per_weight = 0.15;
  profile.stages = std::move(stages);
  profile.can_jump = true;
  for (const Stage& stage : profile.stages) {
    profile.cost += 2 + static_cast<double>(units) *
                            (per_unit + per_weight * static_cast<double>(stage.regressors));
  }
}

}  // namespace heston_rg::detail

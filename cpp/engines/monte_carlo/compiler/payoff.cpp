#include "engines/monte_carlo/compiler/payoff.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "engines/monte_carlo/controls/reduced.hpp"
#include "engines/monte_carlo/smoothing/branches.hpp"
#include "engines/monte_carlo/smoothing/cash_flows.hpp"
#include "engines/monte_carlo/smoothing/redemptions.hpp"
#include "engines/monte_carlo/smoothing/survivor.hpp"
#include "engines/monte_carlo/tails/remote_jumps.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/canonical.hpp"
#include "program/analysis/dividends.hpp"
#include "program/analysis/ties.hpp"
#include "program/analysis/today.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// A call into Python costs as much as a thousand steps.
constexpr std::size_t paths_per_call = 2048;
// Its fourth power, summed over every path, must still be a double.
constexpr double largest_unweighed_payoff = 1e70;

/// Nanoseconds per path on the reference machine.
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

/// What an operation puts on a tape, with its statements counted as rows of a narrow block.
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

double network_cost(const NetworkShape& shape) {
  constexpr double per_unit = 0.5;
  constexpr double per_weight = 0.15;
  return 2 + static_cast<double>(shape.units) *
                 (per_unit + per_weight * static_cast<double>(shape.inputs));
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

/// A strike counts as no further from the level than a sample could reach.
double scale_of(const Leg& leg, double level, double move) {
  const double reach = level * std::exp(std::min(1 + 4 * move, 100.0));
  const double asset = std::abs(leg.line.slope) * std::clamp(leg.strike, level / 3, reach);
  if (leg.is_vanilla() || move == 0) return asset * std::min(move, 1.0);
  return leg.line.intercept == 0 ? asset
                                 : asset * std::min(move, 1.0) + std::abs(leg.line.at(leg.strike));
}

/// The largest value less the least; infinite unless the payoff is flat at both ends.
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

}  // namespace

Payoff::Payoff(const Program& program, const Process& today, const Reduction& reduction,
               std::shared_ptr<const Policy> policy, bool is_price)
    : terms_(policy ? Access::program(held_sheet(Access::sheet(program), today, policy->holding))
                    : program),
      policy_(std::move(policy)),
      is_price_(is_price),
      hedges_ledger_(reduction.conditioning),
      largest_custom_payoff_(reduction.weighs_paths ? std::numeric_limits<double>::max()
                                                    : largest_unweighed_payoff),
      falls_(has_cash_dividends(today)) {
  if (falls_ && !today.scales_with_spot()) {
    refuse("cash_dividends", "left out under a model whose returns depend on the level of the spot",
           "some");
  }
  if (has_rights(terms()) && today.square_root() == nullptr) {
    refuse("contract",
           "one without early exercise, whose rule needs a model of square-root factors",
           "one with a right to exercise");
  }
  if (policy_ && has_rights(terms())) {
    prepare_stages(terms(), today, reduction);
  } else {
    prepare(terms(), today, reduction);
  }
  if (policy_ && policy_->notional > 0) profile_.notional = policy_->notional;
}

void Payoff::name_events(const TermSheet& sheet) {
  for (const Event& event : sheet.events) events_.push_back({event.kind, event.date});
}

void Payoff::describe_terms(const TermSheet& written, const TermSheet& sheet,
                            const Process& today) {
  callback_ = sheet.callback;
  profile_.maturity = sheet.events.back().date;
  profile_.shortest_window = shortest_window(sheet.graph);
  profile_.levels =
      today.joint() ? joint_spot_levels(written.graph, today) : spot_levels(written.graph);
  profile_.can_be_negative = can_be_negative(sheet);
  profile_.remote_jumps.resize(written.outputs);
  profile_.fits_single =
      today.has_single_precision() && !callback_ && is_free_of_ties(sheet.graph, today);
  if (const auto& size = sheet.notional) {
    profile_.notional = size->amount * (size->in_spots ? today.spot() : 1);
  }
}

void Payoff::prepare_stages(TermSheet sheet, const Process& today, const Reduction& reduction) {
  TermSheet unused{Graph(), sheet.events, 1, sheet.notional};  // As if no right were ever taken.
  std::erase_if(unused.events, [](const Event& event) { return is_right(event.kind); });
  unused.events = mapped_events(std::move(unused.events), copier(sheet.graph, unused.graph));
  name_events(sheet);
  describe_terms(unused, sheet, today);
  describe_program(unused, today, reduction);
  if (profile_.scales[0] == 0) profile_.scales[0].reset();

  StagedSheet staged = in_stages(std::move(sheet), today, policy_->american);
  if (auto paid = with_cash_dividends(staged.sheet, today)) staged.sheet = std::move(*paid);
  ControlSet controls(staged.sheet.graph, today, reduction, profile_.maturity);
  code_ = compile(staged.sheet.graph, controls.nodes(), staged.sheet.events[0].amounts);
  profile_.controls = controls.rows();
  means_ = std::move(controls.means);
  ledger_rows_ = {staged.widest};
  profile_.stages = std::move(staged.stages);
  profile_.can_jump = true;
  describe_code();
  for (const Stage& stage : profile_.stages) {
    profile_.cost += network_cost({stage.regressors, policy_->units});
  }
}

void Payoff::prepare(const TermSheet& written, const Process& today, const Reduction& reduction) {
  TermSheet sheet = canonical(written, today);
  describe_terms(written, sheet, today);
  // Its levels and sizes are read off the contract as written, which dividends hardly change.
  const bool falls = with_cash_dividends(sheet, today).has_value();
  std::optional<StripSum> strip = today.joint() || falls ? std::nullopt : as_strip_sum(sheet);
  if (is_price_ && !strip) fix_levels(sheet, today);
  if (strip && !repays_averaging(*strip, reduction)) strip.reset();
  // The bias of a sum is quicker to measure than to compute for each of its underlyings.
  profile_.sums_strips = strip && strip->strips.size() > 1;
  if (today.transform() != nullptr && !today.joint() && !falls && !profile_.sums_strips)
    exact_ = ExactPrices::of(sheet, strip);
  profile_.has_transform = exact_.has_value();
  profile_.is_strip = strip.has_value();
  if (strip) {
    describe_strips(*strip, today, reduction);
  } else {
    describe_program(sheet, today, reduction);
    log_strikes_ = log_strikes_of(sheet);
  }
  if (!strip && !falls && reduction.conditioning && !reduction.branches) {
    find_redemptions(sheet, today);
  }
  name_events(sheet);
  if (today.joint()) prepare_assets(sheet, today, reduction);
  if (falls) sheet = with_cash_dividends(sheet, today).value();
  Reduced reduced = [&] {
    if (today.joint()) return reduce_joint_program(sheet, today, reduction);
    return strip && reduction.conditioning ? reduce_strips(sheet, *strip, today, reduction)
                                           : reduce_program(sheet, today, reduction);
  }();
  if (is_price_ && !strip) fix_discounts(sheet.graph, today, reduced.payoffs);
  std::vector<NodeId> rows;
  for (std::size_t i = 0; i < reduced.payoffs.size(); ++i) {
    rows.push_back(reduced.payoffs[i]);
    if (!reduced.own_controls.empty()) rows.push_back(reduced.own_controls[i]);
  }
  profile_.can_jump = can_jump(sheet.graph, rows);
  code_ = compile(sheet.graph, reduced.controls.nodes(), rows);
  profile_.summed_puts = reduced.controls.summed_puts();
  means_ = std::move(reduced.controls.means);
  profile_.controls = reduced.controls.rows();
  profile_.own_controls = !reduced.own_controls.empty();
  describe_code();
}

void Payoff::describe_strips(const StripSum& options, const Process& today,
                             const Reduction& reduction) {
  profile_.scales.assign(options.strips[0].payoffs.size(), 0.0);
  std::optional<double> notional = 0;
  for (const OptionStrip& strip : options.strips) {
    describe_strip(strip, today, reduction);
    const std::optional<double> own = notional_of(strip, today.spot());
    notional = notional && own ? std::optional(*notional + *own) : std::nullopt;
  }
  if (!profile_.notional) profile_.notional = notional;
}

void Payoff::describe_strip(const OptionStrip& strip, const Process& today,
                            const Reduction& reduction) {
  const LogSum& sum = strip.underlying.sum;
  const double level = spread_of(sum, today).level();
  const double share = strip.reset ? std::exp(today.log_forward(*strip.reset)) : 1;
  const double move = today.typical_move(sum.payment);
  double& grows_until = profile_.grows_with_spot_until;
  grows_until = std::max(grows_until, strip.reset.value_or(0));
  for (std::size_t i = 0; i < strip.payoffs.size(); ++i) {
    const PiecewiseLinear& payoff = strip.payoffs[i];
    const auto [line, legs] = legs_of(payoff, -1);
    if (payoff.lines.back().slope != 0 && !(reduction.parity && reduction.conditioning))
      grows_until = std::max(grows_until, sum.dates.empty() ? sum.end : sum.dates.back());
    double scale = legs.empty() ? std::abs(line.slope) * level * std::min(move, 1.0) : 0;
    for (const Leg& leg : legs) scale += scale_of(leg, level, move);
    *profile_.scales[i] += share * std::min(scale, range_of(payoff));
  }
}

void Payoff::describe_program(const TermSheet& sheet, const Process& today,
                              const Reduction& reduction) {
  const bool certain = is_certain(sheet);
  profile_.scales.assign(sheet.outputs, certain ? std::optional(0.0) : std::nullopt);
  if (certain || sheet.graph[sheet.events[0].amounts[0]].op == Op::call) return;
  // Weights take a heavy tail out of what is sampled, but not out of the stylised paths.
  if (sheet.notional || !reduction.weighs_paths) profile_.scales = typical_changes(sheet, today);
  profile_.remote_jumps = remote_jumps(sheet, today);
  if (!sheet.notional) return;
  // The stylised paths may all miss a narrow range in which a contract pays.
  const double usual = *profile_.notional * std::min(today.typical_move(profile_.maturity), 1.0);
  for (std::optional<double>& scale : profile_.scales) {
    if (!scale || sheet.notional->in_spots) scale = std::max(scale.value_or(0), usual);
  }
}

void Payoff::prepare_assets(TermSheet& sheet, const Process& today, const Reduction& reduction) {
  assets_ = today.asset_count();
  if (reduction.branches) return;
  const bool bends = reduction.conditioning && can_bend(sheet.graph, today);
  if (!reduction.controls || sheet.outputs > most_hedged_outputs) return;
  for (std::size_t output = 0; output < sheet.outputs; ++output)
    index_levels_.emplace_back(sheet, today, output, bends);
}

void Payoff::describe_code() {
  constexpr double cost_of_a_result = 0.3;
  profile_.dates = code_.dates;
  profile_.state_rows = code_.state_rows;
  profile_.scratch_rows = code_.scratch_rows;
  profile_.transforms = means_.transforms();
  profile_.stretches = means_.stretches();
  if (callback_) profile_.least_width = paths_per_call;
  profile_.cost = cost_of_a_result * static_cast<double>(profile_.rows());
  const auto count = [&](const Instruction& instruction) {
    profile_.cost += cost_of(instruction.op);
    profile_.taped_rows += taped_rows_of(instruction.op);
    profile_.smooths_jumps = profile_.smooths_jumps || is_smoothed_jump(instruction);
    profile_.knocks = profile_.knocks || instruction.op == Op::survive ||
                      instruction.op == Op::running_survival || instruction.op == Op::normal_cdf;
  };
  std::ranges::for_each(code_.settlement, count);
  for (std::size_t date = 0; date < code_.dates.size(); ++date) {
    for (const Instruction& instruction : code_.at_date[date]) {
      const Op op = instruction.op;
      count(instruction);
      const bool has_noise = code_.dates[date] > 0 || is_running(op);
      profile_.realised = profile_.realised || (reads_noise(op) && has_noise);
      profile_.squares_jumps = profile_.squares_jumps || op == Op::quadratic_variation;
      profile_.continuous = profile_.continuous || is_running(op);
      profile_.extremes = profile_.extremes || op == Op::running_extreme;
      if (op == Op::running_extreme || op == Op::running_survival) profile_.order = 1;
    }
    double step_cost = 0;
    double step_rows = 0;
    for (const Instruction& running : code_.before_date[date]) {
      step_cost += cost_of(running.op);
      step_rows += taped_rows_of(running.op);
    }
    profile_.taped_step_rows = std::max(profile_.taped_step_rows, step_rows);
    profile_.step_cost = std::max(profile_.step_cost, step_cost);
  }
}

void Payoff::step(Runner runner, std::size_t date, PathRows* paths, Rows state) const {
  if (date == code_.dates.size()) return;
  const std::vector<Instruction>& running = code_.before_date[date];
  const Instruction* end = running.data() + running.size();
  if (runner.recorder != nullptr) {
    record_updates(*runner.recorder, running.data(), end, paths, state.data);
  } else {
    runner.kernels->update_running(running.data(), end, paths, state.data);
  }
}

void Payoff::observe(Runner runner, std::size_t date, PathRows* paths, const Banks& banks) const {
  run(runner, code_.at_date[date], paths, banks);
}

void Payoff::settle(Runner runner, bool wants_controls, PathRows* paths, const Banks& banks) const {
  const std::span all(code_.settlement);
  run(runner, wants_controls ? all : all.first(code_.required_settlement), paths, banks);
}

void Payoff::run(Runner runner, std::span<const Instruction> code, PathRows* paths,
                 const Banks& banks) const {
  const Kernels& kernels = *runner.kernels;
  const Instruction* end = code.data() + code.size();
  for (const Instruction* next = code.data();; ++next) {
    next = runner.recorder != nullptr
               ? record_instructions(*runner.recorder, next, end, paths, banks)
               : kernels.interpret(next, end, paths, banks);
    if (next == end) return;
    if (next->op == Op::call) {
      call_out(*next, paths->n, banks, runner.stretched);
      continue;
    }
    if (next->op >= Op::ledger) {
      keep_ledger(runner, *next, ledger({banks[static_cast<std::size_t>(Bank::state)], paths->n}));
      continue;
    }
    // An amount may have left the range of a float alone. The sample then overflows, and the run
    // starts again in doubles.
    if (runner.stretched || kernels.paths_per_word > 1) continue;
    const double* values =
        Rows{banks[static_cast<std::size_t>(next->out.bank)], paths->n}[next->out.row];
    std::vector<double> amounts(paths->n * kernels.paths_per_word);
    kernels.accumulate(amounts.data(), 1, values, paths->n);
    const double bad = *std::ranges::find_if(amounts, [](double x) { return !std::isfinite(x); });
    refuse("the amount of " + event_name(events_[static_cast<std::size_t>(next->numbers[3])]),
           falls_
               ? "finite on every path (guard each log, sqrt and division; a cash dividend can "
                 "take the spot to 0, where a log return is infinite, and a dividend yield cannot)"
               : "finite on every path (guard each log, sqrt and division)",
           std::isnan(bad) ? "nan" : show(bad));
  }
}

void Payoff::keep_ledger(Runner runner, const Instruction& instruction, Rows ledger) const {
  if (instruction.op == Op::ledger) {
    std::fill_n(ledger.data, ledger_rows_.count() * ledger.width, 0.0);
    return runner.kernels->fill(ledger[LedgerRows::open], ledger.width, 1);
  }
  const auto index = static_cast<std::size_t>(instruction.numbers[1]);
  const std::vector<Stage>& stages = profile_.stages;
  if (const auto& networks = policy_->networks; !networks.empty()) {
    const StageRule rule{
        .network = {{stages[index].regressors, policy_->units},
                    index < networks.size() ? networks[index].data() : nullptr},
        .rows = ledger_rows_,
        .positions = index > 0 && hedges_ledger_ ? stages[index - 1].regressors : 0,
        .side = stages[index].side,
        .shift = policy_->shift,
        .carry_weight = policy_->carry_weight};
    runner.kernels->pass_stage(rule, ledger.data, ledger.width);
  }
  if (runner.watcher != nullptr) (*runner.watcher)(index, ledger);
}

PathView Payoff::recorded(Rows state) const {
  const auto columns = static_cast<std::size_t>(code_.table->numbers[0]);
  const Rows table = state.from(code_.table->out.row);
  return {state.width, columns / assets_.value_or(1), table[0], table[columns], assets_};
}

void Payoff::call_out(const Instruction& call, std::size_t width, const Banks& banks,
                      bool stretched) const {
  PathView view = recorded({banks[static_cast<std::size_t>(Bank::state)], width});
  view.stretched = stretched;
  const std::span values(Rows{banks[static_cast<std::size_t>(call.out.bank)], width}[call.out.row],
                         width);
  std::ranges::fill(values, std::numeric_limits<double>::quiet_NaN());
  callback_(view, values);
  for (std::size_t i = 0; i < width && !stretched; ++i) {
    if (std::abs(values[i]) <= largest_custom_payoff_) continue;
    refuse("every value of payoff",
           "finite, and at most " + show(largest_custom_payoff_) + " in size",
           show(values[i]) + " on a path whose last spot is " + show(view.spot(i, view.dates - 1)));
  }
}

Means Payoff::means(const Law& law, const Process& process, double elapsed) const {
  return means_.under(law, process, elapsed, profile_.rows());
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/compiler/payoff.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "engines/monte_carlo/compiler/discounting.hpp"
#include "program/analysis/dividends.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// The fourth power of a Custom payoff, summed over every path, must still be a double.
constexpr double largest_unweighed_payoff = 1e70;

}  // namespace

Payoff::Payoff(const Program& program, const Process& today, const Reduction& reduction,
               std::shared_ptr<const Policy> policy, bool is_price)
    : terms_(policy ? Access::program(held_sheet(Access::sheet(program), today, policy->holding))
                    : program),
      policy_(std::move(policy)),
      assets_(today.joint() ? std::optional(today.asset_count()) : std::nullopt),
      hedges_ledger_(reduction.hedges_ledger),
      largest_custom_payoff_(reduction.weighs_paths ? std::numeric_limits<double>::max()
                                                    : largest_unweighed_payoff),
      falls_(has_cash_dividends(today)) {
  if (falls_ && !today.scales_with_spot() && !has_leverage(today)) {
    refuse("cash_dividends", "left out under a model whose returns depend on the level of the spot",
           "some");
  }
  if (has_rights(terms()) && today.square_root() == nullptr) {
    refuse("contract",
           "one without early exercise, whose rule needs a model of square-root factors",
           "one with a right to exercise");
  }
  prepared_ = policy_ && has_rights(terms())
                  ? prepare_with_rights(terms(), today, reduction, *policy_)
                  : prepare(terms(), today, reduction, is_price);
  events_ = std::move(prepared_.events);
  if (policy_ && policy_->notional > 0) prepared_.profile.notional = policy_->notional;
}

void Payoff::step(Runner runner, std::size_t date, PathRows* paths, Rows state) const {
  if (date == prepared_.code.dates.size()) return;
  const std::vector<Instruction>& running = prepared_.code.before_date[date];
  const Instruction* end = running.data() + running.size();
  if (runner.recorder != nullptr) {
    record_updates(*runner.recorder, running.data(), end, paths, state.data);
  } else {
    runner.kernels->update_running(running.data(), end, paths, state.data);
  }
}

void Payoff::observe(Runner runner, std::size_t date, PathRows* paths, const Banks& banks) const {
  run(runner, prepared_.code.at_date[date], paths, banks);
}

void Payoff::settle(Runner runner, bool wants_controls, PathRows* paths, const Banks& banks) const {
  const std::span all(prepared_.code.settlement);
  run(runner, wants_controls ? all : all.first(prepared_.code.required_settlement), paths, banks);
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
    double* values = Rows{banks[static_cast<std::size_t>(next->out.bank)], paths->n}[next->out.row];
    if (next->op == Op::deferral) {
      kernels.fill(values, paths->n, deferral_number(next->numbers, *paths->model, paths->elapsed));
      if (runner.recorder != nullptr) record_deferral(*runner.recorder, *next, values);
      continue;
    }
    if (next->op >= Op::ledger) {
      keep_ledger(runner, *next, ledger({banks[static_cast<std::size_t>(Bank::state)], paths->n}));
      continue;
    }
    // An amount may have left the range of a float alone. The sample then overflows, and the run
    // starts again in doubles.
    if (runner.stretched || kernels.paths_per_word > 1) continue;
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
    std::fill_n(ledger.data, ledger_rows().count() * ledger.width, 0.0);
    return runner.kernels->fill(ledger[LedgerRows::open], ledger.width, 1);
  }
  const auto index = static_cast<std::size_t>(instruction.numbers[1]);
  const std::vector<Stage>& stages = profile().stages;
  if (const auto& networks = policy_->networks; !networks.empty()) {
    const StageRule rule{
        .network = {{stages[index].regressors, policy_->units},
                    index < networks.size() ? networks[index].data() : nullptr},
        .rows = ledger_rows(),
        .positions = index > 0 && hedges_ledger_ ? stages[index - 1].regressors : 0,
        .side = stages[index].side,
        .shift = policy_->shift,
        .carry_weight = policy_->carry_weight};
    runner.kernels->pass_stage(rule, ledger.data, ledger.width);
  }
  if (runner.watcher != nullptr) (*runner.watcher)(index, ledger);
}

PathView Payoff::recorded(Rows state) const {
  const auto columns = static_cast<std::size_t>(prepared_.code.table->numbers[0]);
  const Rows table = state.from(prepared_.code.table->out.row);
  return {state.width, columns / assets_.value_or(1), table[0], table[columns], assets_};
}

void Payoff::call_out(const Instruction& call, std::size_t width, const Banks& banks,
                      bool stretched) const {
  PathView view = recorded({banks[static_cast<std::size_t>(Bank::state)], width});
  view.stretched = stretched;
  const std::span values(Rows{banks[static_cast<std::size_t>(call.out.bank)], width}[call.out.row],
                         width);
  std::ranges::fill(values, std::numeric_limits<double>::quiet_NaN());
  terms().callback(view, values);
  for (std::size_t i = 0; i < width && !stretched; ++i) {
    if (std::abs(values[i]) <= largest_custom_payoff_) continue;
    refuse("every value of payoff",
           "finite, and at most " + show(largest_custom_payoff_) + " in size",
           show(values[i]) + " on a path whose last spot is " + show(view.spot(i, view.dates - 1)));
  }
}

Means Payoff::means(const Law& law, const Process& process, double elapsed) const {
  return prepared_.means.under(law, process, elapsed, profile().rows());
}

}  // namespace heston_rg::detail

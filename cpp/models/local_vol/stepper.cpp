#include "models/local_vol/stepper.hpp"

#include "models/local_vol/levered_spot.hpp"
#include "program/analysis/dividends.hpp"

namespace heston_rg::detail {
namespace {

class LeveredStepper final : public HestonStepper {
 public:
  LeveredStepper(const LeveredSteps& steps, PathStates& states, Source& source)
      : HestonStepper(steps, states, source), steps_(&steps), spot_(steps.tables, states, 0) {}

  void start_block() override {
    HestonStepper::start_block();
    spot_.start_block();
  }

  void advance(const Step& step, std::size_t grid, std::optional<std::size_t> leader) override {
    const Rows scratch = spot_.scratch();
    for (std::size_t walk = 0; walk < steps_->walks.size(); ++walk) {
      const FactorStep& constants = steps_->walks[walk].step(step.interval, step.level, 0);
      move_variance(step, constants, states().of_asset(grid, walk), known_end(leader, walk, 0));
      if (!leader && walk == 0) {
        shift_own_normal(scratch[levered_row::variance], scratch[levered_row::zeros], step.level,
                         steps_->walks[0].length(step.interval, step.level));
      }
      spot_.move(step, grid, walk, draws().spot_normal(step.level), constants.constants.w);
      weigh_part(step, scratch[levered_row::deviation]);
    }
  }

  void end_interval(std::size_t interval) override { spot_.end_interval(interval); }

 private:
  /// Takes Heston's step, and leaves the spot's part of it in the scratch rows.
  void move_variance(const Step& step, const FactorStep& constants, Rows state, const double* end) {
    const Rows scratch = spot_.scratch();
    StepRows own{.y = state[path_row::levels],
                 .mean = scratch[levered_row::mean],
                 .variance = scratch[levered_row::variance],
                 .integral = scratch[levered_row::integral],
                 .end = end,
                 .spot_shock = simulation().sums_shocks() ? scratch[levered_row::shock] : nullptr,
                 .variance_shock = state[path_row::variance_shock]};
    scratch.copy(levered_row::start, own.y);
    draws().supply_draws(0, step.level, constants, own);
    kernels().step(end != nullptr ? Transition::given : constants.transition, constants.constants,
                   own, state.width);
  }

  const LeveredSteps* steps_;
  LeveredSpot spot_;
};

}  // namespace

LeveredSteps::LeveredSteps(const Simulation& whole, const Term& own)
    : HestonSteps(whole, own), tables(whole, own, 0) {
  scratch_rows = levered_row::count;
  if (has_cash_dividends(whole.valuation->process())) ++level_rows;
}

std::unique_ptr<Stepper> LeveredSteps::stepper(PathStates& states, Source& source) const {
  return std::make_unique<LeveredStepper>(*this, states, source);
}

double LeveredSteps::cost(const StepCounts& counts) const {
  return HestonSteps::cost(counts) + LeveredSpot::cost(tables, counts);
}

}  // namespace heston_rg::detail

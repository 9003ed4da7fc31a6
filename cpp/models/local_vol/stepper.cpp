#include "models/local_vol/stepper.hpp"

#include <algorithm>

#include "program/analysis/dividends.hpp"

namespace heston_rg::detail {
namespace {

// The program takes cash dividends off the path afterwards. The leverage depends on what they
// leave, so the step keeps the log of that share too, in this row.
constexpr std::size_t log_share_row = path_row::levels + 1;
constexpr double least_share = 1e-9;  // It stands for a spot of 0, below every node.

namespace levered_row {
enum : std::uint8_t { mean, variance, integral, shock, zeros, start, deviation, count };
}

class LeveredStepper final : public HestonStepper {
 public:
  LeveredStepper(const LeveredSteps& steps, PathStates& states, Source& source)
      : HestonStepper(steps, states, source),
        steps_(&steps),
        dividends_(simulation().grid.knots().size()) {
    steps.tables.prepare();
    const std::vector<double>& times = valuation().process().market().cash_dividends.times;
    for (std::size_t i = 0; i < times.size() && times[i] < valuation().horizon(); ++i)
      dividends_[simulation().grid.knot_of(times[i])].push_back(i);
  }

  void start_block() override {
    HestonStepper::start_block();
    kernels().fill(states().step_scratch().data, levered_row::start * states().width(), 0);
  }

  void advance(const Step& step, std::size_t grid, std::optional<std::size_t> leader) override {
    for (std::size_t walk = 0; walk < steps_->walks.size(); ++walk) {
      const LeveredRows rows = move_variance(step, grid, walk, leader);
      if (!leader && walk == 0) {
        shift_own_normal(rows.own_variance, states().step_scratch()[levered_row::zeros], step.level,
                         steps_->walks[0].length(step.interval, step.level));
      }
      move_spot(step, walk, rows);
      weigh_part(step, rows.deviation);
    }
  }

  void end_interval(std::size_t interval) override {
    for (const std::size_t dividend : dividends_[interval + 1]) {
      states().for_each_state(~0U, [&](std::size_t grid) {
        for (std::size_t walk = 0; walk < steps_->walks.size(); ++walk)
          pay(dividend, states().of_asset(grid, walk), process(walk),
              setup().grids[walk].knots()[interval + 1]);
      });
    }
  }

 private:
  [[nodiscard]] const Process& process(std::size_t walk) const {
    return *valuation().walks()[walk]->process;
  }

  /// Takes Heston's step into scratch rows, and returns all rows that the spot's step needs.
  LeveredRows move_variance(const Step& step, std::size_t grid, std::size_t walk,
                            std::optional<std::size_t> leader) {
    const Rows state = states().of_asset(grid, walk);
    const Rows scratch = states().step_scratch();
    const bool hedges = simulation().sums_shocks();
    const FactorStep& constants = steps_->walks[walk].step(step.interval, step.level, 0);
    StepRows own{.y = state[path_row::levels],
                 .mean = scratch[levered_row::mean],
                 .variance = scratch[levered_row::variance],
                 .integral = scratch[levered_row::integral],
                 .end = known_end(leader, walk, 0),
                 .spot_shock = hedges ? scratch[levered_row::shock] : nullptr,
                 .variance_shock = state[path_row::variance_shock]};
    scratch.copy(levered_row::start, own.y);
    draws().supply_draws(0, step.level, constants, own);
    kernels().step(own.end != nullptr ? Transition::given : constants.transition,
                   constants.constants, own, state.width);
    return {.log_spot = state[path_row::log_spot],
            .integral = state[path_row::integral],
            .spot_shock = hedges ? state[path_row::spot_shock] : nullptr,
            .log_share = steps_->level_rows > 1 ? state[log_share_row] : nullptr,
            .start = scratch[levered_row::start],
            .end = own.y,
            .end_weight = constants.constants.w,
            .normal = draws().spot_normal(step.level),
            .own_mean = own.mean,
            .own_variance = own.variance,
            .own_integral = own.integral,
            .own_shock = own.spot_shock,
            .deviation = scratch[levered_row::deviation]};
  }

  // The leverage is read at the forward of the step's middle, which splits the carry as Strang did.
  void move_spot(const Step& step, std::size_t walk, LeveredRows rows) {
    const std::vector<double>& knots = setup().grids[walk].knots();
    const double start = std::lerp(knots[step.interval], knots[step.interval + 1], step.start);
    const double end = start + steps_->walks[walk].length(step.interval, step.level);
    // Only a brief ripple escapes the probe of the bias, and a table of one row has none.
    rows.starts_today = start == 0 && process(walk).leverage()->times().size() > 1;
    rows.shift = process(walk).log_forward((start + end) / 2) - steps_->tables.origin();
    kernels().levered_step(steps_->tables.view(walk, step, start, end, spare_), rows,
                           states().width());
  }

  void pay(std::size_t dividend, Rows state, const Process& model, double time) {
    const double amount = model.market().cash_dividends.amounts[dividend];
    double* share = state[log_share_row];
    double* per_spot = states().step_scratch()[levered_row::deviation];
    kernels().exp(per_spot, -1, state[path_row::log_spot], 0, state.width);
    kernels().exp(share, 1, share, 0, state.width);
    kernels().affine(share, 1, share, -amount * std::exp(-model.log_forward(time)), per_spot, 0,
                     state.width);
    kernels().clamp(share, 1, share, 0, least_share, 1, state.width);
    kernels().log(share, share, state.width);
  }

  const LeveredSteps* steps_;
  std::vector<std::vector<std::size_t>> dividends_;  // Those paid at each knot.
  LampertiTable spare_;
};

}  // namespace

LeveredSteps::LeveredSteps(const Simulation& whole, const Term& own)
    : HestonSteps(whole, own), tables(whole, own) {
  scratch_rows = levered_row::count;
  if (has_cash_dividends(whole.valuation->process())) ++level_rows;
}

std::unique_ptr<Stepper> LeveredSteps::stepper(PathStates& states, Source& source) const {
  return std::make_unique<LeveredStepper>(*this, states, source);
}

double LeveredSteps::cost(const StepCounts& counts) const {
  constexpr double step_cost = 8;
  constexpr double paths_per_block = 256;
  return HestonSteps::cost(counts) + step_cost * counts.walked_steps * counts.walks +
         tables.cost_per_block() / paths_per_block;
}

}  // namespace heston_rg::detail

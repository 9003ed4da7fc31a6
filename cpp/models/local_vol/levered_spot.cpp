#include "models/local_vol/levered_spot.hpp"

#include <cmath>

namespace heston_rg::detail {

LeveredSpot::LeveredSpot(const StepTables& tables, PathStates& states, std::size_t first_scratch)
    : tables_(&tables),
      states_(&states),
      first_scratch_(first_scratch),
      dividends_(simulation().grid.knots().size()) {
  tables.prepare();
  const std::vector<double>& times = process(0).market().cash_dividends.times;
  for (std::size_t i = 0; i < times.size() && times[i] < simulation().valuation->horizon(); ++i)
    dividends_[simulation().grid.knot_of(times[i])].push_back(i);
}

void LeveredSpot::start_block() const {
  simulation().kernels->fill(scratch().data, levered_row::start * states_->width(), 0);
}

double* LeveredSpot::log_share(Rows state) const {
  if (process(0).market().cash_dividends.times.empty()) return nullptr;
  return state[path_row::levels + states_->setup().steps->variance_rows];
}

// The leverage is read at the forward of the step's middle, which splits the carry as Strang did.
void LeveredSpot::move(const Step& step, std::size_t grid, std::size_t walk, const double* normal,
                       double end_weight) {
  const TermSetup& setup = states_->setup();
  const std::vector<double>& knots = setup.grids[walk].knots();
  const double start = std::lerp(knots[step.interval], knots[step.interval + 1], step.start);
  const double end = start + setup.step_length(walk, step.interval, step.level);
  const Rows state = states_->of_asset(grid, walk, tables_->asset());
  const Rows own = scratch();
  const LeveredRows rows{
      .log_spot = state[path_row::log_spot],
      .integral = state[path_row::integral],
      .spot_shock = simulation().sums_shocks() ? state[path_row::spot_shock] : nullptr,
      .log_share = log_share(state),
      .shift = process(walk).log_forward((start + end) / 2) - tables_->origin(),
      .start = own[levered_row::start],
      .end = state[path_row::levels],
      .end_weight = end_weight,
      .normal = normal,
      .own_mean = own[levered_row::mean],
      .own_variance = own[levered_row::variance],
      .own_integral = own[levered_row::integral],
      .own_shock = own[levered_row::shock],
      // Only a brief ripple escapes the probe of the bias, and a table of one row has none.
      .starts_today = start == 0 && process(walk).leverage()->times().size() > 1,
      .deviation = own[levered_row::deviation]};
  simulation().kernels->levered_step(tables_->view(walk, step, start, end, spare_), rows,
                                     state.width);
}

void LeveredSpot::end_interval(std::size_t interval) const {
  const std::vector<Grid>& walks = states_->setup().grids;
  for (const std::size_t dividend : dividends_[interval + 1]) {
    states_->for_each_state(~0U, [&](std::size_t grid) {
      for (std::size_t walk = 0; walk < walks.size(); ++walk) {
        pay(dividend, states_->of_asset(grid, walk, tables_->asset()), process(walk),
            walks[walk].knots()[interval + 1]);
      }
    });
  }
}

void LeveredSpot::pay(std::size_t dividend, Rows state, const Process& model, double time) const {
  constexpr double least_share = 1e-9;  // It stands for a spot of 0, below every node.
  const Kernels& kernels = *simulation().kernels;
  const double amount = model.market().cash_dividends.amounts[dividend];
  double* share = log_share(state);
  double* per_spot = scratch()[levered_row::deviation];
  kernels.exp(per_spot, -1, state[path_row::log_spot], 0, state.width);
  kernels.exp(share, 1, share, 0, state.width);
  kernels.affine(share, 1, share, -amount * std::exp(-model.log_forward(time)), per_spot, 0,
                 state.width);
  kernels.clamp(share, 1, share, 0, least_share, 1, state.width);
  kernels.log(share, share, state.width);
}

double LeveredSpot::cost(const StepTables& tables, const StepCounts& counts) {
  constexpr double step_cost = 8;
  constexpr double paths_per_block = 256;
  return step_cost * counts.walked_steps * counts.walks + tables.cost_per_block() / paths_per_block;
}

}  // namespace heston_rg::detail

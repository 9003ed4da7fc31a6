#include "engines/monte_carlo/walk/path_cost.hpp"

#include <algorithm>

#include "engines/monte_carlo/adjoints/tape_size.hpp"
#include "engines/monte_carlo/walk/term_setup.hpp"

namespace heston_rg::detail {
namespace {

double mixture_cost(const Simulation& simulation, const Term& term) {
  constexpr double per_component = 2;
  constexpr double per_step = 3;
  constexpr double per_drift = 0.5;
  if (simulation.mixture.empty()) return 0;
  double cost = per_component * static_cast<double>(simulation.mixture.components.size()) +
                per_step * static_cast<double>(term.finest_steps());
  for (const Mixture::Step& step : simulation.mixture.steps)
    cost += per_drift * static_cast<double>(step.drifts.size() + step.own_drifts.size());
  return cost;
}

}  // namespace

double path_cost(const TermSetup& setup) {
  // What a Sobol' draw costs beyond one from a tile, with its share of the principal components.
  constexpr double sobol_draw_cost = 5;
  constexpr double position_cost = 2;
  constexpr double tiled_draw_share = 0.3;
  constexpr double single_cost_share = 0.45;
  // Grids share the steps before the first one that they cut differently.
  constexpr double unshared_steps = 0.7;
  const Simulation& simulation = *setup.simulation;
  const Valuation& valuation = *simulation.valuation;
  const auto finest = static_cast<double>(setup.term.finest_steps());
  const auto grids = static_cast<double>(setup.term.grid_count());
  const StepCounts counts{
      .drawn_steps = finest,
      .walked_steps = finest + (grids - 1) * static_cast<double>(simulation.grid.total_steps()) *
                                   unshared_steps,
      .draw_share = simulation.tiled() ? tiled_draw_share : 1,
      .grids = grids,
      .walks = static_cast<double>(valuation.walks().size()),
      .sweeps = static_cast<double>(valuation.directions().empty() ? 0 : valuation.strikes())};

  double cost = static_cast<double>(valuation.outputs().size()) + setup.steps->cost(counts);
  // A tape costs about as much as the payoffs of one more variant.
  const double runs =
      static_cast<double>(valuation.variants().size()) + std::min(counts.sweeps, 1.0) +
      static_cast<double>(valuation.spot_bumps().size()) * runs_per_spot_bump(valuation.profile(0));
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    const Profile& profile = valuation.profile(c);
    cost += runs * (grids * profile.cost +
                    (profile.continuous ? counts.walked_steps * profile.step_cost : 0));
  }
  cost += mixture_cost(simulation, setup.term);
  if (simulation.tiled()) cost += sobol_draw_cost * static_cast<double>(setup.dimensions);
  const auto blended =
      static_cast<double>(simulation.joint() ? valuation.process().asset_count() : 0);
  cost += (position_cost + blended) * grids * static_cast<double>(simulation.hedge.positions());
  return simulation.tuning.precision == Precision::single ? single_cost_share * cost : cost;
}

}  // namespace heston_rg::detail

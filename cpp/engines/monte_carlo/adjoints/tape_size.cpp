#include "engines/monte_carlo/adjoints/tape_size.hpp"

#include "engines/monte_carlo/walk/path_history.hpp"
#include "paper/grid.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

double taped_rows(const Valuation& valuation, const Term& term, std::size_t coarse_steps) {
  const SquareRootModel& model = square_root_of(valuation.process());
  const double per_process = model.joint() ? 9 : 6;
  constexpr double per_node = 2.5;
  constexpr double for_jumps = 6;
  constexpr double for_survival = 2.5;
  double per_step = valuation.knocks() ? for_survival : 0;
  if (has_jumps(model)) per_step += for_jumps * static_cast<double>(model.asset_count());
  for (const SquareRoot* process : processes_of(model)) {
    const std::size_t nodes = process->kernel ? process->kernel->nodes.size() : 0;
    per_step += per_process + per_node * static_cast<double>(nodes);
  }
  double on_dates = 0;
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    per_step += valuation.profile(c).taped_step_rows;
    on_dates += valuation.profile(c).taped_rows;
  }
  const std::size_t walked_steps = term.finest_steps() + (term.grid_count() - 1) * coarse_steps;
  return per_step * static_cast<double>(walked_steps) +
         on_dates * static_cast<double>(term.grid_count());
}

bool fits_tape(const Valuation& valuation, int nu, int n) {
  const std::size_t steps = valuation.grid(n).total_steps();
  const Term longest(nu == 1 ? TermKind::halved : terms_of_order(nu).back(), steps, n);
  return taped_rows(valuation, longest, steps) <= most_taped_rows;
}

double replayed_rows(const Valuation& valuation, std::size_t grids) {
  const Profile& profile = valuation.profile(0);
  return profile.taped_rows + static_cast<double>(PathHistory::rows(valuation) * grids);
}

double runs_per_spot_bump(const Profile& profile) {
  constexpr double per_recording = 1.5;
  constexpr double per_sweep = 0.7;
  return per_recording + per_sweep * static_cast<double>(profile.strikes());
}

}  // namespace heston_rg::detail

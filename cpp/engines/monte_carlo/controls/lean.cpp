#include "engines/monte_carlo/controls/lean.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

/// The knot of the first redemption after today, or the last knot if there is none.
std::size_t first_call(const Simulation& simulation) {
  const Valuation& valuation = *simulation.valuation;
  double first = valuation.horizon();
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    for (const Event& event : valuation.payoff(c).events()) {
      if (event.kind == EventKind::redeem && event.date > 0) first = std::min(first, event.date);
    }
  }
  return simulation.grid.knot_of(first);
}

}  // namespace

Lean::Lean(const TermSetup& setup)
    : simulation_(setup.simulation.get()),
      last_knot_(first_call(*simulation_)),
      buffer_(2, setup.width) {}

void Lean::start_block(std::size_t words) {
  paths_ = words * simulation_->kernels->paths_per_word;
  buffer_.rows(paths_).clear(0);
}

void Lean::shift(std::size_t interval, double* normals) {
  if (interval >= last_knot_) return;
  const Kernels& kernels = *simulation_->kernels;
  const Grid& grid = simulation_->grid;
  const std::size_t words = paths_ / kernels.paths_per_word;
  const double weight = std::sqrt(grid.step_length(interval) / grid.knots()[last_knot_]);
  kernels.affine(normals, 1, normals, 0, normals, weight * simulation_->tuning.lean, words);
  kernels.accumulate(buffer_.rows(paths_)[0], weight, normals, words);
}

void Lean::weigh(double* values, double centre) const {
  const double lean = simulation_->tuning.lean;
  if (lean == 0) return;
  const Kernels& kernels = simulation_->kernels->in_double();
  double* ratios = buffer_.rows(paths_)[1];
  kernels.exp(ratios, -lean, moves(), lean * lean / 2, paths_);
  kernels.multiply(values, values, ratios, paths_);
  kernels.affine(values, 1, values, -centre, ratios, centre, paths_);
}

}  // namespace heston_rg::detail

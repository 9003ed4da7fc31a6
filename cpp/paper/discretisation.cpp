#include "paper/discretisation.hpp"

#include <cmath>

#include "random/quantiles.hpp"

namespace heston_rg::detail {
namespace {

FactorStep make_step(const SquareRoot& process, double time, double h, Transition transition,
                     Quadrature quadrature) {
  const Piece piece = inner_piece(process, process.piece_at(time));
  FactorStep step{.transition = piece.sigma == 0 ? Transition::ninomiya_victoir : transition,
                  .psi = psi(piece.b, h)};
  step.constants = constants_of(piece, h, step.transition, quadrature);
  if (step.transition != Transition::ninomiya_victoir) {
    const double degrees = 4 * step.constants.quarter_degrees;
    step.gamma = gamma_quantile((transition == Transition::absorbed ? degrees : degrees - 1) / 2);
  }
  if (process.kernel) {
    for (const double node : process.kernel->nodes) {
      step.half_decays.push_back(node * h > 200 ? 0 : std::exp(-node * h / 2));
    }
  }
  return step;
}

}  // namespace

Discretisation::Discretisation(const SquareRootModel& model, Grid grid, const Term& term,
                               const std::vector<Transition>& transitions, Quadrature quadrature)
    : grid_(std::move(grid)),
      levels_(term.levels()),
      processes_(transitions.size()),
      assets_(model.asset_count()) {
  const std::vector<const SquareRoot*> processes = processes_of(model);
  const auto add_jumps = [&, jumps = has_jumps(model)](double span) {
    if (!jumps) return;
    for (const SquareRootModel& asset : model.each_asset())
      jumps_.push_back(poisson_law(jump_intensity(asset.jumps) * span));
  };
  const std::vector<double>& knots = grid_.knots();
  steps_.reserve(grid_.intervals() * levels_ * processes_);
  for (std::size_t interval = 0; interval < grid_.intervals(); ++interval) {
    double h = grid_.step_length(interval);
    for (std::size_t level = 0; level < levels_; ++level) {
      for (std::size_t i = 0; i < processes_; ++i) {
        steps_.push_back(
            make_step(*processes[i], grid_.middle(interval), h, transitions[i], quadrature));
      }
      if (model.random_rate) {
        // A random rate is the last process. Its integral adds to the log spot's mean, as in
        // section 4.5, and gives the spot no variance.
        steps_.back().constants.mean_integral = 1;
        steps_.back().constants.orthogonal = 0;
      }
      lengths_.push_back(h);
      add_jumps(h);
      h /= static_cast<double>(term.parts());
    }
    add_jumps(knots[interval + 1] - knots[interval]);
  }
}

}  // namespace heston_rg::detail

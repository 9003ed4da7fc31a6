#include "engines/monte_carlo/walk/steps.hpp"

#include <algorithm>

namespace heston_rg::detail {

void Ranking::want(Dimensions& dimensions, std::size_t count, double first_rank, double spacing) {
  for (std::size_t i = 0; i < std::min(count, sobol_dimensions); ++i) {
    wishes_.emplace_back(first_rank + spacing * static_cast<double>(i), &dimensions);
  }
}

void Ranking::want(MotionLayout& motion, std::size_t draws, std::size_t fine_draws) {
  const std::size_t cells = motion.coarse.skeleton->cell_sizes.size();
  want(motion.coarse.components, cells, 0, 1);
  want(motion.coarse.within_cells, draws - cells, 16, 1);
  want(motion.fine, fine_draws, 0.5, 1);
}

std::size_t Ranking::assign(std::size_t most) {
  std::ranges::stable_sort(wishes_, {}, &Wish::first);
  wishes_.resize(std::min(wishes_.size(), most));
  for (std::size_t i = 0; i < wishes_.size(); ++i) wishes_[i].second->of_draw.push_back(i);
  return wishes_.size();
}

Steps::Steps(const Simulation& whole, const Term& own, std::size_t motion_count)
    : simulation(&whole),
      term(own),
      motions(motion_count, {.coarse = {.skeleton = &whole.step_skeleton}}) {}

void Steps::want_dimensions(Ranking& ranking) {
  const std::size_t steps = simulation->grid.total_steps();
  for (MotionLayout& motion : motions) ranking.want(motion, steps, term.finest_steps() - steps);
  if (simulation->valuation->extremes()) ranking.want(excursions, term.finest_steps(), 16, 1);
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/walk/stepper.hpp"

namespace heston_rg::detail {

Stepper::Stepper(PathStates& states, Source& source)
    : states_(&states),
      motions_(setup().steps->motions, setup().term.levels(), setup().term.parts(), source,
               setup().words()) {
  if (!valuation().extremes() || simulation().joint()) return;
  excursions_.emplace(setup().steps->excursions, setup().term.levels(), setup().term.parts(),
                      source, setup().words());
}

void Stepper::start_block() {
  motions_.start_block();
  if (excursions_) excursions_->start_block();
}

void Stepper::draw(const Step& step, std::size_t left, bool is_cut) {
  motions_.draw_all(step.level, left);
  if (excursions_ && !is_cut) excursions_->draw(step.level);
}

void Stepper::absorb_part(std::size_t level, std::size_t part) {
  if (excursions_) excursions_->absorb_part(level, part);
}

}  // namespace heston_rg::detail

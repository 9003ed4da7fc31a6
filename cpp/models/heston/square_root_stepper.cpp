#include "models/heston/square_root_stepper.hpp"

#include <algorithm>

#include "models/heston/scheme_choice.hpp"

namespace heston_rg::detail {

SquareRootSteps::SquareRootSteps(const Simulation& whole, const Term& own, std::size_t motion_count,
                                 const std::vector<Transition>& transitions)
    : Steps(whole, own, motion_count) {
  for (const ModelVariant* variant : whole.valuation->walks()) {
    poll_interrupt();
    walks.push_back(discretise(whole, *variant, own, transitions));
  }
}

void SquareRootSteps::want_jumps(Ranking& ranking) {
  if (!simulation->jumps) return;
  const std::size_t draws =
      simulation->valuation->continuous() ? term.finest_steps() : simulation->grid.intervals();
  ranking.want(jumps.counts, draws, 0.2, 0.5);
  ranking.want(jumps.sizes, draws + 3, 1.5, 1);
}

double SquareRootSteps::cost_of_jumps(const StepCounts& counts) const {
  constexpr double per_draw = 3;
  if (!simulation->jumps) return 0;
  const Valuation& valuation = *simulation->valuation;
  const double spans = valuation.continuous() ? counts.drawn_steps
                                              : static_cast<double>(simulation->grid.intervals());
  double draws = 0;
  for (const SquareRootModel& asset : square_root_of(valuation.process()).each_asset())
    draws += spans + counts.walks * jump_intensity(asset.jumps) * valuation.horizon();
  return per_draw * draws;
}

SquareRootStepper::SquareRootStepper(const SquareRootSteps& steps, PathStates& states,
                                     Source& source)
    : Stepper(states, source), jump_uniforms_(steps.jumps, source, setup().words()) {
  for (const ModelVariant* variant : valuation().walks())
    processes_.push_back(processes_of(square_root_of(*variant->process)));
  const SquareRootModel& model = square_root_of(valuation().process());
  for (std::size_t i = 0; i < model.asset_count(); ++i) {
    for (std::size_t k = 0; k < processes_of(model.asset(i)).size(); ++k)
      places_.emplace_back(i, k);
  }
  levels_.resize(model.joint() ? model.asset_count() : places_.size());
  if (!simulation().mixture.empty()) mixture_.emplace(setup(), source, motions());
  for (std::size_t i = 0; i < valuation().process().asset_count(); ++i) {
    const auto jumps = [&](const ModelVariant* variant) {
      return variant->process->asset(i).has_jumps();
    };
    if (std::ranges::any_of(valuation().walks(), jumps))
      jumps_.emplace_back(setup(), steps.walks, i);
  }
}

void SquareRootStepper::start_block() {
  Stepper::start_block();
  jump_uniforms_.start_block();
}

double* SquareRootStepper::level_of(std::size_t walk, std::size_t process) const {
  const auto [asset, row] = places_[process];
  return states().of_asset(0, walk, asset)[path_row::levels + row];
}

void SquareRootStepper::start_process(std::size_t walk, std::size_t process, double* row) {
  kernels().fill(row, states().width(), process_of(walk, process).start);
  if (Recorder* recorder = states().recorder(walk)) recorder->start_process(process, row);
}

void SquareRootStepper::start_paths() {
  if (mixture_) mixture_->start_block();
  for (std::size_t walk = 0; walk < processes_.size(); ++walk) {
    for (std::size_t i = 0; i < processes_[walk].size(); ++i)
      start_process(walk, i, level_of(walk, i));
  }
}

void SquareRootStepper::start_interval(std::size_t interval) {
  if (Recorder* recorder = states().recorder()) recorder->start_interval(interval);
}

void SquareRootStepper::end_interval(std::size_t interval) {
  if (!valuation().continuous()) add_jumps(interval, std::nullopt);
}

void SquareRootStepper::finish_draws(const Step& step, bool is_cut) {
  if (mixture_ && step.level == 0) {
    // The drifts are computed from the first walk on the first grid. All other walks and grids take
    // the same shifted draws.
    for (std::size_t i = 0; i < levels_.size(); ++i)
      levels_[i] =
          simulation().joint() ? states().of_asset(0, 0, i)[path_row::levels] : level_of(0, i);
    mixture_->start_step(step.coarse, step.interval, levels_);
  }
  if (!is_cut && valuation().continuous()) add_jumps(step.interval, step.level);
}

void SquareRootStepper::land_jumps(std::size_t grid, std::size_t walk, std::size_t row) {
  for (std::size_t i = 0; i < jumps_.size() && valuation().continuous(); ++i) {
    const Rows rows = states().of_asset(grid, walk, jumps_[i].asset());
    kernels().affine(rows[row], 1, rows[row], 1, rows[path_row::jump], 0, rows.width);
    if (Recorder* recorder = states().recorder(walk))
      recorder->add(rows[row], (*recorder)(rows[path_row::jump]));
  }
}

/// Every grid gets the same jumps. If a level is given they wait for the end of the grid's current
/// step, and otherwise they are added now.
void SquareRootStepper::add_jumps(std::size_t interval, std::optional<std::size_t> level) {
  for (JumpSampler& jumps : jumps_) {
    if (mixture_) {
      jumps.draw_tilted(jump_uniforms_, *mixture_, interval, level, states().width());
    } else {
      jumps.draw(jump_uniforms_, interval, level, states().width());
    }
    // An asset may jump only under a bump, and then there is nothing to record.
    if (states().recorder() != nullptr && valuation().process().asset(jumps.asset()).has_jumps())
      jumps.record(*states().recorder(), interval, level);

    states().for_each_state(~0U, [&](std::size_t grid) {
      for (std::size_t walk = 0; walk < processes_.size(); ++walk) {
        const Rows rows = states().of_asset(grid, walk, jumps.asset());
        const auto add = [&](std::size_t row, const double* amount, Recorder::Named name) {
          if (amount == nullptr) return;
          kernels().affine(rows[row], 1, rows[row], 1, amount, 0, rows.width);
          if (Recorder* recorder = states().recorder(walk))
            recorder->add(rows[row], (*recorder)(name));
        };
        add(level ? path_row::jump : path_row::mean, jumps.mean(walk), Recorder::jump_mean);
        add(path_row::variance, jumps.variance(walk), Recorder::jump_variance);
        add(path_row::jump_squares, jumps.squares(walk), Recorder::jump_squares);
        if (!level && !simulation().one_step())
          add(path_row::log_spot, jumps.mean(walk), Recorder::jump_mean);
      }
    });
  }
}

}  // namespace heston_rg::detail

// What the steps of one asset and of several have in common: they start square-root processes, add
// jumps, and can draw their paths from a mixture for importance sampling.
#pragma once

#include "engines/monte_carlo/walk/stepper.hpp"
#include "models/heston/jumps.hpp"

namespace heston_rg::detail {

class SquareRootSteps : public Steps {
 public:
  SquareRootSteps(const Simulation& whole, const Term& own, std::size_t motion_count,
                  const std::vector<Transition>& transitions);

  /// The constants of the steps, for each walk.
  std::vector<Discretisation> walks;
  JumpUniforms::Layout jumps;

 protected:
  void want_jumps(Ranking& ranking);
  [[nodiscard]] double cost_of_jumps(const StepCounts& counts) const;
};

class SquareRootStepper : public Stepper {
 public:
  SquareRootStepper(const SquareRootSteps& steps, PathStates& states, Source& source);

  void start_block() override;
  void start_paths() override;
  void start_interval(std::size_t interval) override;
  void end_interval(std::size_t interval) override;
  [[nodiscard]] MixtureDraws* mixture() override { return mixture_ ? &*mixture_ : nullptr; }

 protected:
  /// Call this once the motions of a step are drawn. It shifts them under importance sampling, and
  /// draws the step's jumps.
  void finish_draws(const Step& step, bool is_cut);
  /// Under continuous observation, jumps come at the end of each step. This adds them to the given
  /// path_row.
  void land_jumps(std::size_t grid, std::size_t walk, std::size_t row);
  /// Fills a row with today's value of a process.
  void start_process(std::size_t walk, std::size_t process, double* row);

  [[nodiscard]] const SquareRoot& process_of(std::size_t walk, std::size_t process) const {
    return *processes_[walk][process];
  }

 private:
  [[nodiscard]] double* level_of(std::size_t walk, std::size_t process) const;
  void add_jumps(std::size_t interval, std::optional<std::size_t> level);

  std::vector<std::vector<const SquareRoot*>> processes_;  // Per walk.
  // Per process: its asset, and its row among that asset's levels.
  std::vector<std::pair<std::size_t, std::size_t>> places_;
  std::vector<JumpSampler> jumps_;  // One for each asset that jumps in some walk.
  JumpUniforms jump_uniforms_;
  std::optional<MixtureDraws> mixture_;
  // The current rows from which the mixture computes its drifts.
  std::vector<const double*> levels_;
};

}  // namespace heston_rg::detail

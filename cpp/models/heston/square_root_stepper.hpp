// What the steps of one asset and of several have in common: they start square-root processes, add
// jumps, and can draw their paths from a mixture.
#pragma once

#include "engines/monte_carlo/walk/stepper.hpp"
#include "models/heston/jumps.hpp"

namespace heston_rg::detail {

class SquareRootSteps : public Steps {
 public:
  SquareRootSteps(const Simulation& whole, const Term& own, std::size_t motion_count,
                  const std::vector<Transition>& transitions);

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
  /// Once the motions of a step are drawn: shifts them for a mixture, and draws the step's jumps.
  void finish_draws(const Step& step, bool is_cut);
  /// Under continuous observation, jumps come at the end of each step. This adds them to a
  /// path_row.
  void land_jumps(std::size_t grid, std::size_t walk, std::size_t row);
  /// Sets a row to where a process starts.
  void start_process(std::size_t walk, std::size_t process, double* row);

  [[nodiscard]] const SquareRoot& process_of(std::size_t walk, std::size_t process) const {
    return *processes_[walk][process];
  }

 private:
  [[nodiscard]] double* level_of(std::size_t walk, std::size_t process) const;
  void add_jumps(std::size_t interval, std::optional<std::size_t> level);

  std::vector<std::vector<const SquareRoot*>> processes_;  // Per walk.
  std::vector<JumpSampler> jumps_;                         // Of the assets that jump in some walk.
  JumpUniforms jump_uniforms_;
  std::optional<MixtureDraws> mixture_;
  std::vector<const double*> levels_;  // For the mixture.
};

}  // namespace heston_rg::detail

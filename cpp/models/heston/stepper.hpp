// The paper's steps for one asset, with any number of variance factors and perhaps a random rate,
// as in its section 4.5.
#pragma once

#include "models/heston/square_root_stepper.hpp"
#include "models/heston/step_recorder.hpp"
#include "paper/coupling.hpp"

namespace heston_rg::detail {

class HestonSteps : public SquareRootSteps {
 public:
  HestonSteps(const Simulation& whole, const Term& own);

  [[nodiscard]] std::unique_ptr<Stepper> stepper(PathStates& states, Source& source) const override;
  [[nodiscard]] double cost(const StepCounts& counts) const override;
  void want_dimensions(Ranking& ranking) override;

  std::vector<ProcessDraws> processes;
  /// For each process that has a kernel, the first of its further rows. That row holds the variance
  /// before the last move, and the following ones hold the kernel's factors.
  std::vector<std::size_t> node_rows;
  /// Those of the first walk; set only for adjoint Greeks.
  std::optional<StepDerivatives> derivatives;

 private:
  HestonSteps(const Simulation& whole, const Term& own, const std::vector<Transition>& transitions);
};

class HestonStepper : public SquareRootStepper {
 public:
  HestonStepper(const HestonSteps& steps, PathStates& states, Source& source);

  void start_block() override;
  void start_paths() override;
  void draw(const Step& step, std::size_t left, bool is_cut) override;
  void open(std::size_t level) override;
  void absorb_part(std::size_t level, std::size_t part) override;
  void close(std::size_t level) override;
  void advance(const Step& step, std::size_t grid, std::optional<std::size_t> leader) override;
  void reveal_spot(std::size_t knot, std::size_t grid) override;

 protected:
  [[nodiscard]] CoupledDraws& draws() { return draws_; }
  /// The row in which the leader already holds a process's end, or null if it must be drawn.
  [[nodiscard]] const double* known_end(std::optional<std::size_t> leader, std::size_t walk,
                                        std::size_t process) const;
  /// For importance sampling. The spot's own noise has the variance in the first row less that in
  /// the second.
  void shift_own_normal(const double* variance, const double* seen, std::size_t level,
                        double length);
  /// For the weighted coupling. Call it after each walk's step, with the deviation of its noise.
  void weigh_part(const Step& step, const double* deviation);

 private:
  [[nodiscard]] StepRecorder* recorder_of(std::size_t walk);
  void move_process(const Step& step, std::size_t grid, std::size_t walk, std::size_t process,
                    const double* end);
  void shift_own_normal(std::size_t grid, std::size_t level, double length);
  void add_own_noise(std::size_t grid, std::size_t walk, const double* normal);

  const HestonSteps* steps_;
  CoupledDraws draws_;
  std::vector<Relaxation> relaxations_;  // Per walk and process.
  std::optional<StepRecorder> recorder_;
  // Whether the next state to advance is the one whose volatility the weighted coupling uses.
  bool weighs_part_{};
  double last_revealed_{};
};

}  // namespace heston_rg::detail

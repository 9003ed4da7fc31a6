// The paper's steps for one asset, with any number of variance factors and perhaps a random rate,
// as in its section 4.5.
#pragma once

#include "models/heston/square_root_stepper.hpp"
#include "models/heston/step_slopes.hpp"
#include "paper/coupling.hpp"

namespace heston_rg::detail {

class HestonSteps final : public SquareRootSteps {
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

}  // namespace heston_rg::detail

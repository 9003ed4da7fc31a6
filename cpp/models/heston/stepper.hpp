// The paper's steps for one asset, with any number of variance factors and perhaps a random rate.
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
  /// Per process: the first row of a multifactor one, which holds its last level and then its
  /// nodes.
  std::vector<std::size_t> node_rows;
  std::optional<StepDerivatives> derivatives;  ///< Of the first walk, for a backward sweep.

 private:
  HestonSteps(const Simulation& whole, const Term& own, const std::vector<Transition>& transitions);
};

}  // namespace heston_rg::detail

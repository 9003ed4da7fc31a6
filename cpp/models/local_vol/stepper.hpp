// The steps under a leverage. The variance takes the paper's step, with its draws and couplings,
// and the spot then takes that step's shock in Lamperti's coordinate.
#pragma once

#include "models/heston/stepper.hpp"
#include "models/local_vol/step_tables.hpp"

namespace heston_rg::detail {

class LeveredSteps final : public HestonSteps {
 public:
  LeveredSteps(const Simulation& whole, const Term& own);

  [[nodiscard]] std::unique_ptr<Stepper> stepper(PathStates& states, Source& source) const override;
  [[nodiscard]] double cost(const StepCounts& counts) const override;

  StepTables tables;
};

}  // namespace heston_rg::detail

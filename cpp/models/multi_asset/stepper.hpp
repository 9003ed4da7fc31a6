// Moves several assets over one step: it correlates the normals, and takes each asset's matched
// step.
#pragma once

#include <deque>

#include "models/heston/square_root_stepper.hpp"
#include "models/local_vol/step_tables.hpp"
#include "models/multi_asset/matched_steps.hpp"

namespace heston_rg::detail {

class MultiAssetSteps final : public SquareRootSteps {
 public:
  MultiAssetSteps(const Simulation& whole, const Term& own);

  [[nodiscard]] std::unique_ptr<Stepper> stepper(PathStates& states, Source& source) const override;
  [[nodiscard]] double cost(const StepCounts& counts) const override;
  void want_dimensions(Ranking& ranking) override;

  std::vector<StepTable<MatchedConstants>> constants;  ///< Those of each walk.
  std::optional<StepTable<MatchedSlopes>> slopes;      ///< Those of the first, for adjoint Greeks.
  std::deque<StepTables> leverages;                    ///< One for each asset that has a leverage.
};

}  // namespace heston_rg::detail

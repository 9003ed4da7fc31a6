// The constants of the matched steps of several assets on a grid, and their slopes.
#pragma once

#include "models/heston/step_slopes.hpp"
#include "simd/matched_step.hpp"

namespace heston_rg::detail {

MatchedConstants matched_constants(const Piece& piece, double h);

StepTable<MatchedConstants> matched_table(const SquareRootModel& model,
                                          const Discretisation& steps);
StepTable<MatchedSlopes> matched_slopes(const SquareRootModel& model, const Discretisation& steps);

}  // namespace heston_rg::detail

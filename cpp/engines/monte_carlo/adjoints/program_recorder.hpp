// Runs a payoff's instructions, and puts their derivatives on the tape.
#pragma once

#include "simd/kernels.hpp"

namespace heston_rg::detail {

class Recorder;

/// As Kernels::interpret. The code must hold no comparison and no call.
const Instruction* record_instructions(Recorder& recorder, const Instruction* first,
                                       const Instruction* end, PathRows* paths, const Banks& banks);

/// As Kernels::update_running.
void record_updates(Recorder& recorder, const Instruction* first, const Instruction* end,
                    PathRows* paths, double* state);

}  // namespace heston_rg::detail

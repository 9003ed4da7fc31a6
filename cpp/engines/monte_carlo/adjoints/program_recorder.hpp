// Runs a payoff's instructions, and puts their derivatives on the tape.
#pragma once

#include "simd/kernels.hpp"

namespace heston_rg::detail {

class Recorder;

/// Does what Kernels::interpret does, and records it. The code must hold no comparison and no call.
const Instruction* record_instructions(Recorder& recorder, const Instruction* first,
                                       const Instruction* end, PathRows* paths, const Banks& banks);

/// Records that an Op::deferral has filled this row.
void record_deferral(Recorder& recorder, const Instruction& instruction, const double* row);

/// Does what Kernels::update_running does, and records it.
void record_updates(Recorder& recorder, const Instruction* first, const Instruction* end,
                    PathRows* paths, double* state);

}  // namespace heston_rg::detail

// Whether the processor has an instruction set, and the system saves its registers. x86 only.
#pragma once

namespace heston_rg::detail {

/// It requires FMA too.
bool runs_avx2();

/// It requires the parts F, DQ, CD, BW and VL.
bool runs_avx512();

}  // namespace heston_rg::detail

// The jumps' part of the transform of a continuous average.
#pragma once

#include "process/jump_laws.hpp"

namespace heston_rg::detail {

/// The mean of jump_exponent(jumps, s z) over s in [0, 1]. Its cost stays bounded as z grows.
Complex average_jump_exponent(const Jumps& jumps, Complex z);

}  // namespace heston_rg::detail

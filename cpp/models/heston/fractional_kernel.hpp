// The fractional kernel as a long sum of exponentials, for transforms rather than for simulation.
#pragma once

#include "heston_rg/models.hpp"

namespace heston_rg::detail {

/// Approximates t^(H - 1/2) / Gamma(H + 1/2) to a relative error of about `accuracy` on [1e-6
/// horizon, horizon]. It also preserves the kernel's integral over the shorter times.
Kernel fractional_kernel(double hurst, double horizon, double accuracy);

}  // namespace heston_rg::detail

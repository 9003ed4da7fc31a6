// Fits a sum of exponentials (the paper's equation 4.8) to the fractional kernel
// t^(H - 1/2) / Gamma(H + 1/2).
#pragma once

#include "heston_rg/models.hpp"
#include "process/capabilities.hpp"

namespace heston_rg::detail {

/// A kernel of `count` nodes for H in (0, 1/2) on [0, horizon]. Prices converge to the rough ones
/// as count grows. The nodes are kept small, because the scheme's bias grows with them. The fit is
/// deterministic, and smooth in H.
Kernel fit_kernel(double hurst, double horizon, int count);

}  // namespace heston_rg::detail

// Options far out of the money, to a relative accuracy. On the line Re z = alpha the vanilla's
// integral is the call for alpha > 1, and the put for alpha < 0, with nothing to subtract. Through
// the saddle point of its integrand nothing cancels either (Lord and Kahl, 2007).

#pragma once

#include "engines/fourier/inversion.hpp"

namespace heston_rg::detail {

/// Calls for the side 1, and puts for -1. A price that underflows is 0 without error, and one that
/// cannot be found has an infinite error.
PutPrices wing_prices(const LogTransform& transform, double side, std::span<const double> strikes,
                      double accuracy, const std::optional<Revivals>& revivals = {},
                      std::span<const LogTransform> nearby = {});

}  // namespace heston_rg::detail

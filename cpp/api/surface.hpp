// A model's implied volatilities and their changes under nearby models, which a calibration needs
// at every iteration.

#pragma once

#include <span>
#include <vector>

#include "heston_rg/models.hpp"

namespace heston_rg::detail {

struct Surface {
  std::vector<double> vols{};
  std::vector<double> changes{};  ///< By quote, then by nearby model.
};

/// The first model gives the volatilities, and the others the changes. All have one asset and the
/// same forwards and discounts. Maturities must not decrease. `accuracy` is a share of the strike,
/// and in the wings of the price. Throws std::runtime_error if a price is far less accurate.
Surface implied_surface(std::span<const AnyModel> models, std::span<const double> strikes,
                        std::span<const double> maturities, double accuracy);

}  // namespace heston_rg::detail

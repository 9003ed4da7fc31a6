// A model's implied volatilities, and their changes under nearby models: what a calibration asks
// for over and over.

#pragma once

#include <span>
#include <vector>

#include "heston_rg/models.hpp"

namespace heston_rg::detail {

struct Surface {
  std::vector<double> vols{};
  std::vector<double> changes{};  ///< By quote, then by nearby model.
};

/// The models are of one asset, and share their forwards and discounts; the first is the surface's
/// own. Maturities must not fall. `accuracy` is a share of the strike, and in the wings relative.
/// Throws std::runtime_error if a price is far from it.
Surface implied_surface(std::span<const AnyModel> models, std::span<const double> strikes,
                        std::span<const double> maturities, double accuracy);

}  // namespace heston_rg::detail

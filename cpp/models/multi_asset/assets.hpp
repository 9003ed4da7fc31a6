// What a MultiAsset reads of each kind of model that may be one of its assets.
#pragma once

#include <memory>
#include <vector>

#include "process/leverage.hpp"
#include "process/parameters.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

/// An asset's coefficients, and its leverage unless it has none.
struct AssetParts {
  SquareRootModel coefficients{};
  std::shared_ptr<const LeverageTable> leverage{};
};

/// Empty if the checks refuse the asset. The functions below take only one that they have passed.
std::optional<AssetParts> parts_of(Checks& checks, const Model& asset);

std::vector<SquareRoot> factors_of(const Model& asset);

/// The mean of its factors' rho just before a time.
double mean_rho_before(const Model& asset, double end);

Rate& rate_of(Model& asset);
const Rate& rate_of(const Model& asset);

/// Handles to all of its numbers but the rate.
Handles own_handles(Model& asset, Scales scales);

}  // namespace heston_rg::detail

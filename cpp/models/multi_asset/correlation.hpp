// The correlations of several assets: their checks, their repair, and their roots.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "process/square_root.hpp"

namespace heston_rg::detail {

/// Accepts a matrix that rounding to four decimals may have made indefinite.
void check_correlations(Checks& checks, const MultiAsset& model);

inline constexpr std::string_view repair_note = "; that eigenvalue is taken as 0";

/// Of a checked model: a warning that ends in that note, if a matrix is indefinite.
std::optional<std::string> rounding_warning(const MultiAsset& model);

/// A checked model with whole matrices. An indefinite one has its negative eigenvalues set to 0.
MultiAsset repaired(MultiAsset model);

/// Of a checked model, whose assets these are: one for each period of constant rho and sigma.
std::vector<Mixing> mixings_of(const MultiAsset& model, const std::vector<SquareRootModel>& assets);

}  // namespace heston_rg::detail

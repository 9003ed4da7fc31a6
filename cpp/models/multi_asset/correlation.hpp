// The correlations of several assets: their checks, their repair, and their roots.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "process/square_root.hpp"

namespace heston_rg::detail {

/// Checks both matrices. It accepts one that rounding to four decimals may have made indefinite.
void check_correlations(Checks& checks, const MultiAsset& model);

inline constexpr std::string_view repair_note = "; that eigenvalue is taken as 0";

/// For a model that has passed its checks: a warning that ends in repair_note, if one of its
/// matrices is indefinite.
std::optional<std::string> rounding_warning(const MultiAsset& model);

/// The checked model with each correlation written out as a matrix, and any negative eigenvalues
/// set to 0.
MultiAsset repaired(MultiAsset model);

/// One Mixing for each period of constant parameters. The model must have passed its checks, and
/// `assets` must be its assets' coefficients.
std::vector<Mixing> mixings_of(const MultiAsset& model, const std::vector<SquareRootModel>& assets);

}  // namespace heston_rg::detail

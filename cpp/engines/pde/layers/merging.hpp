// Merges the layers that have the same future, such as those of a double barrier that was hit above
// and below, and marks the flat ones.
#pragma once

#include "engines/pde/layers/layers.hpp"

namespace heston_rg::detail::pde {

/// Takes periods whose first layer is the start. Afterwards each layer follows those that it
/// crosses to.
void merge_layers(std::vector<Period>& periods);

}  // namespace heston_rg::detail::pde

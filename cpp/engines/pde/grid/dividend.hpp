// The drop of the spot by a cash dividend, as a linear map between surfaces.
//
// A date just after the dividend leaves values that are right only in sums against a smooth
// density. Reading them at the dropped nodes would spoil that. So each node takes their mean under
// its cardinal function, by a quadrature whose panels end at the nodes on both sides of the drop.
#pragma once

#include <vector>

#include "engines/pde/grid/layered_grid.hpp"

namespace heston_rg::detail::pde {

/// One point of that quadrature.
struct DropPoint {
  Reading after{};
  double spot{};   ///< After the drop, in the units of Mesh::spots.
  Window nodes{};  ///< Those that take a share of the value read.
  std::array<double, 4> shares{};
};

std::vector<DropPoint> drop_points(const LayeredGrid& grid, std::size_t period, std::size_t layer);

}  // namespace heston_rg::detail::pde

// The drop of the spot by a cash dividend, as a linear map between surfaces.
//
// A date just after the dividend leaves values that are right only in sums against a smooth
// density. Reading them at the dropped nodes would spoil that. So each node takes their mean under
// its cardinal function, by a quadrature whose panels end at the nodes on both sides of the drop.
#pragma once

#include <map>
#include <memory>
#include <tuple>
#include <vector>

#include "engines/pde/grid/layered_grid.hpp"

namespace heston_rg::detail::pde {

/// The values of one layer just before a drop, in terms of those just after it.
struct Drop {
  /// What a node takes from consecutive nodes of one layer.
  struct Run {
    std::size_t node{};
    std::size_t layers_back{};  ///< Beyond a barrier, it reads so many layers before its own.
    std::size_t first{};
    std::vector<double> weights{};
    std::vector<double> by_drop{};  ///< Their derivatives in the drop, in the units of Mesh::spots.
  };
  std::vector<Run> runs{};
  std::vector<double> rebates{};  ///< By node.
};

/// A drop costs more to find than to apply, and is the same on all grids with one mesh of spots.
class Drops {
 public:
  std::shared_ptr<const Drop> of(const LayeredGrid& grid, std::size_t period, std::size_t layer);

 private:
  // By the size of the drop, and for a layer with barriers also by its period and index.
  std::map<std::tuple<double, std::size_t, std::size_t>, std::shared_ptr<const Drop>> known_;
  std::size_t runs_kept_{};
};

}  // namespace heston_rg::detail::pde

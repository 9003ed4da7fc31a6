// The layers of a contract on one mesh, and how a value is read from them.
#pragma once

#include <memory>

#include "engines/pde/grid/mesh_leverage.hpp"
#include "engines/pde/grid/surfaces.hpp"
#include "engines/pde/grid/timeline.hpp"

namespace heston_rg::detail::pde {

class Drops;

/// One contract on one mesh. All that it points to must outlive its users.
struct LayeredGrid {
  const Layers* layers{};
  Frame frame{};
  Mesh mesh{};
  const GridKernels* kernels{};
  const LeverageTable* leverage{};
  std::shared_ptr<Drops> drops{};  ///< It may be null if there is no cash dividend.

  [[nodiscard]] const std::vector<Layer>& layers_in(std::size_t period) const {
    return layers->periods[period].layers;
  }
  /// Room for the layers of any period.
  [[nodiscard]] Surfaces surfaces() const;
  /// The same if the holder can exercise at any time, and else none.
  [[nodiscard]] Surfaces surfaces_for_gains() const;
  [[nodiscard]] double bytes_per_copy() const;
  /// What turns the mesh's log spots into those of the spot itself, in the middle of a step.
  [[nodiscard]] double log_shift(const Move& move) const;
  /// The leverage of a step at each column, or nothing without one. `reader` holds it.
  std::span<const double> leverage_over(const Move& move, MeshLeverage& reader) const;
};

/// Where the value of a layer at some spot is read: in that layer, or beyond its barriers in
/// another.
struct Reading {
  std::size_t layer{};
  double rebates{};
  Stencil stencil{};
};
/// Takes the spot on a date over the frame's growth until then.
Reading reading_at(const LayeredGrid& grid, std::size_t period, std::size_t layer, double spot,
                   std::size_t nodes);

}  // namespace heston_rg::detail::pde

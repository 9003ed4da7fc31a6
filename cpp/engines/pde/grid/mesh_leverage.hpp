// The leverage over one step, at the nodes of a mesh.
//
// A table may be much finer than the mesh, and read at the nodes alone it would give errors that do
// not fall regularly. So each node takes the mean of 1 / L^2 around it, which is what a diffusion
// feels of detail that it crosses quickly. The means over one cell and over two are extrapolated to
// order 4.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "process/leverage.hpp"

namespace heston_rg::detail::pde {

class MeshLeverage {
 public:
  /// The nodes are at these log spots plus the shift. The result is valid until the next call.
  std::span<const double> over(const LeverageTable& table, double start, double end,
                               std::span<const double> log_spots, double shift);

 private:
  /// The integral of 1 / L^2 up to a point. The search starts from the given cell, and leaves it at
  /// the point's.
  [[nodiscard]] double integral_to(std::span<const double> nodes, double point,
                                   std::size_t& cell) const;

  std::vector<double> roots_;
  std::vector<double> integrals_;
  std::vector<std::array<std::size_t, 4>> cells_;  // Where each node's four points were last found.
  std::vector<double> at_nodes_;
};

}  // namespace heston_rg::detail::pde

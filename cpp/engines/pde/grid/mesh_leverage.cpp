#include "engines/pde/grid/mesh_leverage.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail::pde {

double MeshLeverage::integral_to(std::span<const double> nodes, double point,
                                 std::size_t& cell) const {
  while (cell > 0 && point < nodes[cell]) --cell;
  while (cell + 1 < nodes.size() && point >= nodes[cell + 1]) ++cell;
  const double into = point - nodes[cell];
  const double first = roots_[cell];
  if (into <= 0 || cell + 1 == nodes.size()) return integrals_[cell] + into / (first * first);
  const double length = nodes[cell + 1] - nodes[cell];
  return integrals_[cell] +
         into * length / (first * (first * length + into * (roots_[cell + 1] - first)));
}

std::span<const double> MeshLeverage::over(const LeverageTable& table, double start, double end,
                                           std::span<const double> log_spots, double shift) {
  const std::vector<double>& nodes = table.log_spots();
  table.over(start, end, roots_);
  integrals_.resize(nodes.size());
  for (std::size_t j = 1; j < nodes.size(); ++j)
    integrals_[j] = integrals_[j - 1] + (nodes[j] - nodes[j - 1]) / (roots_[j - 1] * roots_[j]);

  const std::size_t count = log_spots.size();
  at_nodes_.resize(count);
  cells_.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double point = log_spots[i] + shift;
    const double cell =
        (log_spots[std::min(i + 1, count - 1)] - log_spots[std::max<std::size_t>(i, 1) - 1]) / 2;
    auto& [far_below, below, above, far_above] = cells_[i];
    const double narrow =
        integral_to(nodes, point + cell / 2, above) - integral_to(nodes, point - cell / 2, below);
    const double wide = (integral_to(nodes, point + cell, far_above) -
                         integral_to(nodes, point - cell, far_below)) /
                        2;
    // This form of (4 narrow - wide) / 3 is always positive.
    const double square = 3 * cell * (narrow + wide) / (narrow * (5 * narrow + wide));
    // Rounding in the integral could hide a large leverage that follows a small one.
    at_nodes_[i] = narrow > 0 && wide > 0 ? std::sqrt(square) : roots_[below];
  }
  return at_nodes_;
}

}  // namespace heston_rg::detail::pde

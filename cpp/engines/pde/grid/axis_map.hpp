// A smooth map from an even coordinate to an axis, under which even nodes gather at a few points.
// Near one cluster alone it is centre + width sinh(coordinate).
#pragma once

#include <vector>

#include "engines/pde/layers/formulas.hpp"

namespace heston_rg::detail::pde {

struct Cluster {
  double centre{};
  double width{};
  bool is_singular{};  ///< Whether the value has a corner there, which even nodes resolve slowly.
};

class AxisMap {
 public:
  /// Far outside the bulk, cells grow faster by the share `thinning`. It covers the range, and two
  /// units of the coordinate beyond each end.
  AxisMap(std::vector<Cluster> clusters, Range range, Cluster bulk, double thinning);

  /// The same map, with the singular clusters narrower by this factor.
  [[nodiscard]] AxisMap sharpened(double factor) const;

  [[nodiscard]] double at(double coordinate) const;
  [[nodiscard]] double coordinate_of(double point) const;

 private:
  [[nodiscard]] double slope(double point) const;
  [[nodiscard]] double advance(double point, double step) const;

  std::vector<Cluster> clusters_;
  Range range_;
  Cluster bulk_;
  double thinning_;
  std::vector<double> points_;  // At even steps of the coordinate from 0.
  std::vector<double> slopes_;
};

}  // namespace heston_rg::detail::pde

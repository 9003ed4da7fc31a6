// The nodes of a grid at each level. Each barrier that is watched continuously is a node.
#pragma once

#include <deque>
#include <map>
#include <vector>

#include "engines/pde/grid/domain.hpp"
#include "engines/pde/grid/placement.hpp"
#include "engines/pde/grid/stencils.hpp"

namespace heston_rg::detail::pde {

/// Each level of a mesh or of the time steps is finer than the one before by this ratio.
inline constexpr double level_ratio = 1.5;

/// The columns on which a layer is solved.
struct Corridor {
  Window columns{};
  std::array<bool, 2> has_barrier{};  ///< If not, that end is the edge of the grid.

  [[nodiscard]] std::size_t end(std::size_t side) const {
    return side == 0 ? columns.first : columns.end() - 1;
  }
};

struct Mesh {
  std::vector<double> log_spots{};
  std::vector<double> spots{};  ///< Today's. Later they are multiplied by Frame::growth.
  std::vector<double> variances{};
  /// Differences are taken in these coordinates of the nodes.
  std::vector<double> spot_coordinates{};
  std::vector<double> variance_coordinates{};
  double typical_variance{};  ///< It sets the second of those.

  /// Places so many variances evenly in the map's coordinate.
  void set_variances(const AxisMap& map, Range range, std::size_t count, double typical);
  [[nodiscard]] Corridor corridor(const Layer& layer) const;
};

/// The meshes of one contract at every level.
class Meshes {
 public:
  Meshes(const Layers& layers, const Process& process, const Frame& frame, const Domain& domain,
         const std::vector<double>& spots);

  /// `layers` may be those of a bumped spot. Their barriers then move the nodes, and no count
  /// changes.
  [[nodiscard]] Mesh at(int spot_level, int variance_level, const Layers& layers) const;
  [[nodiscard]] std::size_t columns(int spot_level) const;
  [[nodiscard]] static std::size_t rows(int variance_level);

 private:
  /// The cells below the first anchor, between the anchors, and above the last one.
  [[nodiscard]] const std::vector<std::size_t>& cells(int spot_level) const;
  [[nodiscard]] std::vector<double> anchors_of(const Layers& layers) const;

  double spot_;
  double typical_variance_;
  Domain domain_;
  std::array<bool, 2> is_walled_{};  // Whether no layer needs a node beyond the last barrier.
  // From the last level that is not graded on, as far as they have been needed.
  mutable std::deque<AxisMap> spot_maps_;
  mutable std::deque<AxisMap> variance_maps_;
  mutable std::map<int, std::vector<std::size_t>> cells_;
  double watched_level_;
  std::vector<double> anchors_;  // The log spots that are nodes: the barriers, or else that level.
};

}  // namespace heston_rg::detail::pde

// The increments of a Brownian motion in time order, each divided by the root of its length.
//
// With Sobol' points the increments are grouped into a few cells. The cells' sums come from the
// principal components of the motion, and a Brownian bridge shares each sum out among its
// increments.
#pragma once

#include <span>
#include <vector>

#include "random/source.hpp"
#include "simd/rows.hpp"

namespace heston_rg::detail {

/// The cells of a grid, and their principal components.
struct Skeleton {
  /// The number of increments in each cell. It is empty if all increments are drawn independently.
  std::vector<std::size_t> cell_sizes{};
  std::vector<double> rotation{};  ///< Row c gives the sum of cell c from the components.
};

Skeleton make_skeleton(std::span<const double> durations);

struct BrownianLayout {
  const Skeleton* skeleton{};
  Dimensions components{};
  Dimensions within_cells{};
};

/// Draws into `out` the next of `left` normals whose sum is given, and takes it off that sum.
void draw_given_sum(Source& source, const Dimensions& dimensions, std::size_t& draw,
                    std::size_t left, double* sum, double* out);

class Brownian {
 public:
  Brownian(const BrownianLayout& layout, std::size_t max_width);

  void start_block(Source& source);
  void next(Source& source, double* out);

 private:
  const BrownianLayout* layout_;
  RowBuffer buffer_;  // The components, then the rest of the current cell's sum.
  std::size_t cell_{};
  std::size_t left_in_cell_{};
  std::size_t draws_{};
};

}  // namespace heston_rg::detail

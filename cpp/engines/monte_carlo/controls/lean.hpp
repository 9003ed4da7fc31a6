// What a hedge leaves of a note's variance comes from the paths that survive its first call. So the
// paths of several assets lean their way: until then, the motion that all spots share gets a drift.
// Each residual is weighed by its likelihood ratio, which keeps the mean whatever the drift.
#pragma once

#include "engines/monte_carlo/walk/term_setup.hpp"

namespace heston_rg::detail {

class Lean {
 public:
  /// The setup must outlive it.
  explicit Lean(const TermSetup& setup);

  void start_block(std::size_t words);
  /// Adds the drift to the motion's normals over a coarse step of this interval.
  void shift(std::size_t interval, double* normals);

  /// For each path: how far the motion has moved under the drift, in standard deviations.
  [[nodiscard]] const double* moves() const { return buffer_.rows(paths_)[0]; }
  /// Multiplies each value's distance from the centre by its path's likelihood ratio.
  void weigh(double* values, double centre) const;

 private:
  const Simulation* simulation_;
  std::size_t last_knot_;
  RowBuffer buffer_;  // The moves, and a spare row.
  std::size_t paths_{};
};

}  // namespace heston_rg::detail

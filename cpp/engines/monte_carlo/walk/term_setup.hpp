// One term of an estimator, with all that is computed before any path.
#pragma once

#include "engines/monte_carlo/walk/steps.hpp"

namespace heston_rg::detail {

struct TermSetup {
  TermSetup(std::shared_ptr<const Simulation> whole, TermKind kind);

  /// The words in a row of one block.
  [[nodiscard]] std::size_t words() const { return width / simulation->kernels->paths_per_word; }
  [[nodiscard]] double step_length(std::size_t walk, std::size_t interval, std::size_t level) const;
  /// False if no draw is ever used, so that every path is the same.
  [[nodiscard]] bool is_random() const;

  std::shared_ptr<const Simulation> simulation;
  Term term;
  std::vector<Grid> grids;  ///< The coarse grid of each walk, which a bump of time shortens.
  std::shared_ptr<const Steps> steps;
  Dimensions component;      ///< For the draw that picks a path's component of the mixture.
  std::size_t dimensions{};  ///< The number of Sobol' dimensions in use.
  std::size_t tile_span;     ///< The words that share a Latin tile; 0 without tiles.
  std::size_t width;         ///< Paths per block.
  double cost{};  ///< Modelled nanoseconds per path on the reference machine. No clock is read.
};

}  // namespace heston_rg::detail

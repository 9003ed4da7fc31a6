// What a block of paths of several assets showed on each date of the first contract, so that its
// payoff can run again after the walk.
#pragma once

#include <span>
#include <vector>

#include "engines/monte_carlo/walk/term_setup.hpp"

namespace heston_rg::detail {

class PathHistory {
 public:
  explicit PathHistory(const TermSetup& setup);

  /// The rows that it keeps for each grid.
  static std::size_t rows(const Valuation& valuation);

  void keep(std::size_t grid, std::size_t date, std::span<const PathRows> assets);
  /// One view for each asset.
  [[nodiscard]] std::span<const PathRows> at(std::size_t grid, std::size_t date) const {
    return std::span(views_).subspan((grid * dates_ + date) * assets_, assets_);
  }

 private:
  std::size_t assets_;
  std::size_t dates_;
  std::size_t asset_rows_;
  RowBuffer buffer_;
  std::vector<PathRows> views_;
};

}  // namespace heston_rg::detail

#include "engines/monte_carlo/walk/path_states.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

namespace heston_rg::detail {
namespace {

std::size_t first_of(GridSet grids) { return static_cast<std::size_t>(std::countr_zero(grids)); }

}  // namespace

PathStates::PathStates(const TermSetup& setup)
    : setup_(&setup),
      assets_(setup.simulation->valuation->process().asset_count()),
      contracts_(setup.simulation->valuation->contracts()),
      asset_rows_(path_row::levels + setup.steps->level_rows),
      state_rows_(asset_rows_ * assets_ * setup.grids.size()) {
  const Valuation& valuation = *setup.simulation->valuation;
  std::size_t payoff_rows = 0;
  for (std::size_t s = 0; s < valuation.variants().size(); ++s) {
    for (std::size_t c = 0; c < contracts_; ++c) {
      payoff_offsets_.push_back(state_rows_);
      state_rows_ += 1 + valuation.profile(c).state_rows;
      payoff_rows = std::max(payoff_rows, valuation.profile(c).scratch_rows);
    }
  }
  hedge_offset_ = std::exchange(state_rows_, state_rows_ + setup.simulation->hedge.rows());
  scratch_ =
      RowBuffer(blended_rows + assets_ + setup.steps->scratch_rows + payoff_rows, setup.words());
  states_ = RowBuffer(state_rows_ * setup.term.grid_count(), setup.words());
}

void PathStates::reset(const std::array<SignedGrid, max_grids>& grids, std::size_t width) {
  grids_ = grids;
  width_ = width;
  sharers_ = {(1U << setup_->term.grid_count()) - 1};
  std::fill_n(of_grid(0).data, payoff_offsets_[0] * width_, 0.0);
  std::fill_n(of_hedge(0).data, setup_->simulation->hedge.rows() * width_, 0.0);
  if (recorder_) recorder_->start_block(width_);
}

void PathStates::branch(const PathStates& trunk, std::span<const std::size_t> paths) {
  width_ = paths.size() * tile_words;
  grids_ = trunk.grids_;
  sharers_ = trunk.sharers_;
  const std::size_t size = sizeof(double) / setup_->simulation->kernels->paths_per_word;
  for (std::size_t row = 0; row < state_rows_; ++row) {
    const auto* from = reinterpret_cast<const char*>(trunk.of_grid(0)[row]);
    for (std::size_t tile = 0; tile < paths.size(); ++tile) {
      std::array<char, sizeof(double)> word{};
      for (std::size_t i = 0; i < word.size(); i += size)
        std::memcpy(&word[i], from + paths[tile] * size, size);
      std::fill_n(of_grid(0)[row] + tile * tile_words, tile_words, std::bit_cast<double>(word));
    }
  }
}

void PathStates::separate(GridSet grids) {
  for (std::size_t grid = 0; grid < max_grids; ++grid) {
    const GridSet inside = sharers_[grid] & grids;
    const GridSet outside = sharers_[grid] & ~grids;
    if (inside == 0 || outside == 0) continue;
    const GridSet leaving = first_of(inside) == grid ? outside : inside;
    sharers_[grid] &= ~leaving;
    sharers_[first_of(leaving)] = leaving;
    std::copy_n(of_grid(grid).data, state_rows_ * width_, of_grid(first_of(leaving)).data);
    if (!recorder_) continue;
    recorder_->separate(grid, first_of(leaving), of_grid(grid), of_grid(first_of(leaving)),
                        state_rows_);
  }
}

}  // namespace heston_rg::detail

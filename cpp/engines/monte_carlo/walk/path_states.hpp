// The state of a block of paths on every grid of a term. It is held in rows of one number per path.
// Grids share one state until a step that only some of them cut.
#pragma once

#include <array>
#include <optional>

#include "engines/monte_carlo/adjoints/recorder.hpp"

namespace heston_rg::detail {

/// The rows of one asset. Those before `levels` start at 0, and hold sums over the steps so far.
/// Every model fills log_spot, integral and levels. The others belong to capabilities, and PathRows
/// explains them.
namespace path_row {
enum : std::uint8_t {
  mean,
  variance,
  integral,  ///< The integral of the spot's variance.
  rate_integral,
  noise,
  log_spot,  ///< The log of the spot over its forward.
  seen_variance,
  jump,
  jump_squares,
  spot_shock,
  variance_shock,
  common_motion,  ///< Only the first asset's is used.
  common_loading,
  common_noise,
  common_shock,
  levels  ///< The first of the model's own rows, which begin with the spot's variance.
};
}  // namespace path_row

/// One bit for each grid.
using GridSet = unsigned;

class PathStates {
 public:
  explicit PathStates(const TermSetup& setup);

  [[nodiscard]] const TermSetup& setup() const { return *setup_; }
  /// The words in a row of the current block. A word holds one double or two floats.
  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] const SignedGrid& grid(std::size_t index) const { return grids_[index]; }

  /// Variants of the model that share their paths form one walk.
  [[nodiscard]] Rows of_asset(std::size_t grid, std::size_t walk, std::size_t asset = 0) const {
    return of_grid(grid).from((walk * assets_ + asset) * asset_rows_);
  }
  /// The distance in rows from one asset to the next.
  [[nodiscard]] std::size_t asset_stride() const { return asset_rows_; }
  /// The first row is for a random discount factor, and the rest hold what the payoff remembers.
  [[nodiscard]] Rows of_payoff(std::size_t grid, std::size_t variant, std::size_t contract) const {
    return of_grid(grid).from(payoff_offsets_[variant * contracts_ + contract]);
  }
  [[nodiscard]] Rows of_hedge(std::size_t grid) const { return of_grid(grid).from(hedge_offset_); }

  /// The scratch rows come in this order: four in which a hedge blends the assets' shocks, a spot
  /// for each asset, those that the model's steps asked for, and those of the payoffs.
  [[nodiscard]] Rows blended_shocks() const { return scratch_.rows(width_); }
  [[nodiscard]] Rows shared_spots() const { return blended_shocks().from(blended_rows); }
  [[nodiscard]] Rows step_scratch() const { return shared_spots().from(assets_); }
  [[nodiscard]] Rows payoff_scratch() const {
    return step_scratch().from(setup_->steps->scratch_rows);
  }

  /// Starts a block in which all these grids share one state of zeros.
  void reset(const std::array<SignedGrid, max_grids>& grids, std::size_t width);
  /// Starts a block in which each tile is filled with copies of one of these paths of the trunk.
  void branch(const PathStates& trunk, std::span<const std::size_t> paths);
  /// Gives these grids states that they share with no other grid.
  void separate(GridSet grids);

  /// The grids that use this grid's state.
  [[nodiscard]] GridSet sharers(std::size_t grid) const { return sharers_[grid]; }
  /// Calls visit(grid) once for each state that any of these grids uses, with the grid that owns
  /// it.
  template <class Visit>
  void for_each_state(GridSet grids, Visit visit) const {
    for (std::size_t grid = 0; grid < max_grids; ++grid) {
      if ((sharers_[grid] & grids) != 0) visit(grid);
    }
  }

  Recorder& start_recording() {
    return recorder_.emplace(*setup_, setup_->simulation->sensitivities,
                             setup_->simulation->valuation->directions().size(), states_.words(),
                             scratch_.words());
  }
  /// The recorder of a walk or a variant, or null. Only the first, the unbumped one, is recorded.
  [[nodiscard]] Recorder* recorder(std::size_t index = 0) {
    return index == 0 && recorder_ ? &*recorder_ : nullptr;
  }

 private:
  static constexpr std::size_t blended_rows = 4;

  [[nodiscard]] Rows of_grid(std::size_t grid) const {
    return states_.rows(width_).from(grid * state_rows_);
  }

  const TermSetup* setup_;
  std::size_t assets_;
  std::size_t contracts_;
  std::size_t asset_rows_;
  std::size_t state_rows_;
  std::vector<std::size_t> payoff_offsets_;  // Per variant and contract.
  std::size_t hedge_offset_{};
  RowBuffer states_{0, 0};
  RowBuffer scratch_{0, 0};
  std::optional<Recorder> recorder_;
  std::array<SignedGrid, max_grids> grids_{};
  std::array<GridSet, max_grids> sharers_{};  // The grids that each state stands for.
  std::size_t width_{};
};

}  // namespace heston_rg::detail

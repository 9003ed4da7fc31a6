// A hedge that is rebalanced along the path. Its gains are positions, known beforehand, times
// shocks whose mean is 0 under the scheme. So they have the mean 0 whatever the coefficients, and
// taking them off a payoff changes only its variance.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {

/// Each coefficient of a position is a quadratic in the square root of the time that is left.
inline constexpr std::size_t time_terms = 3;
using TimeTerms = std::array<double, time_terms>;
inline constexpr std::size_t regressors_per_key_level = key_level_terms * time_terms;

/// The first asset's shocks, the distance from them to those of the next asset, and four rows in
/// which to blend them into the shocks of an index.
struct AssetShocks {
  Shocks first{};
  std::size_t stride{};
  Rows blended{};
};

class Hedge {
 public:
  /// A hedge that holds nothing.
  Hedge() = default;
  /// `known` says before which steps of the grid the spot is known. The coefficients go by output,
  /// key level, power of time and term. If there are none, the hedge keeps the gains of each term
  /// apart, so that a regression can learn them.
  Hedge(const Valuation& valuation, const Grid& grid, const std::vector<bool>& known,
        const std::vector<double>& coefficients);

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t rebalancings() const { return first_positions_.size() - 2; }
  /// The number of positions, over all outputs and rebalancings.
  [[nodiscard]] std::size_t positions() const { return positions_.size(); }
  /// Whether it is rebalanced before this step of the grid. The index after the last step is due
  /// too.
  [[nodiscard]] bool is_due(std::size_t step) const { return !due_.empty() && due_[step] != none; }

  /// Books the gains of the positions that were last taken.
  void book(const Kernels& kernels, std::size_t step, const AssetShocks& all, Rows own) const;
  /// Takes new positions. state(contract) gives a payoff's rows.
  template <class State>
  void take(const Kernels& kernels, std::size_t step, const PathRows* paths, State state,
            Rows own) const {
    for (const Position& position : taken_at(due_[step])) {
      if (position.index) {
        kernels.read_index(position.index->view(), paths, state(position.contract),
                           own[position.features]);
      } else {
        kernels.read_key_level(position.key_level, *paths, state(position.contract),
                               own[position.features]);
      }
    }
  }

  /// The first row of an output's gains, in today's money, and how many there are.
  [[nodiscard]] std::size_t first_gains(std::size_t output) const { return first_gains_[output]; }
  [[nodiscard]] std::size_t gains(std::size_t output) const {
    return first_gains_.empty() ? 0 : first_gains_[output + 1] - first_gains_[output];
  }
  [[nodiscard]] bool learns() const { return learns_; }

 private:
  static constexpr std::size_t none = SIZE_MAX;
  struct Position {
    KeyLevel key_level{};
    std::optional<IndexLevel> index{};  // It replaces the key level under several assets.

    std::size_t contract{};
    std::size_t features{};  // The first row of its features.
    std::size_t gains{};
    TimeTerms times{};
    // While learning, gains are summed over a period, and multiplied by `times` only at its end.
    bool ends_period{};
    HedgeTerms terms{};
  };

  [[nodiscard]] std::span<const Position> taken_at(std::size_t rebalancing) const {
    return {positions_.data() + first_positions_[rebalancing],
            positions_.data() + first_positions_[rebalancing + 1]};
  }

  /// A key level's rows hold its features, each asset's share in an index, and while learning the
  /// gains of the period so far.
  [[nodiscard]] std::size_t rows_per_key_level() const {
    return feature::count + assets_ + (learns_ ? key_level_terms : 0);
  }

  bool learns_{};
  std::size_t assets_{};
  std::size_t rows_{};
  std::vector<std::size_t> due_;              // Per step: the rebalancing before it, or none.
  std::vector<std::size_t> first_positions_;  // Per rebalancing: its first position.
  std::vector<Position> positions_;
  std::vector<std::size_t> first_gains_;
};

/// Whether some output has a key level, and there are few enough of them.
bool can_hedge(const Valuation& valuation);

}  // namespace heston_rg::detail

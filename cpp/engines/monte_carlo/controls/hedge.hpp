// A hedge that is rebalanced along the path. Its gains are positions, known beforehand, times
// shocks whose mean is 0 under the scheme. So they have the mean 0 whatever the coefficients, and
// taking them off a payoff changes only its variance.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t time_terms = 3;  ///< Each coefficient is a quadratic.
using TimeTerms = std::array<double, time_terms>;
inline constexpr std::size_t regressors_per_key_level = key_level_terms * time_terms;

/// The first asset's shocks, the rows to those of the next, and three rows to blend them in.
struct AssetShocks {
  Shocks first{};
  std::size_t stride{};
  Rows blended{};
};

class Hedge {
 public:
  /// Without any output.
  Hedge() = default;
  /// `known` says before which steps of the grid the spot is. The coefficients go by output,
  /// key level, power of time and term. Without any, the gains of each are kept apart, to learn
  /// them.
  Hedge(const Valuation& valuation, const Grid& grid, const std::vector<bool>& known,
        const std::vector<double>& coefficients);

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t rebalancings() const { return firsts_.size() - 2; }
  /// Of all outputs, for each time that they are rebalanced.
  [[nodiscard]] std::size_t positions() const { return positions_.size(); }
  /// Before this step of the grid; also after the last.
  [[nodiscard]] bool is_due(std::size_t step) const { return !due_.empty() && due_[step] != none; }

  /// Books the gains of the positions that were last taken.
  void book(const Kernels& kernels, std::size_t step, const AssetShocks& all, Rows own) const;
  /// Takes new ones. state(contract) gives a payoff's rows.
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
    std::optional<IndexLevel> index{};  // In its place, under several assets.

    std::size_t contract{};
    std::size_t features{};  // This and the next are first rows.
    std::size_t gains{};
    TimeTerms times{};
    bool ends_period{};  // While learning, the gains of a period are multiplied by its times at
                         // once.
    HedgeTerms terms{};
  };

  [[nodiscard]] std::span<const Position> taken_at(std::size_t rebalancing) const {
    return {positions_.data() + firsts_[rebalancing], positions_.data() + firsts_[rebalancing + 1]};
  }

  /// Its features, the shares of several assets, and while learning the gains of the period so far.
  [[nodiscard]] std::size_t rows_per_key_level() const {
    return feature::count + assets_ + (learns_ ? key_level_terms : 0);
  }

  bool learns_{};
  std::size_t assets_{};
  std::size_t rows_{};
  std::vector<std::size_t> due_;     // Per step: the rebalancing before it, or none.
  std::vector<std::size_t> firsts_;  // Per rebalancing: its first position.
  std::vector<Position> positions_;
  std::vector<std::size_t> first_gains_;
};

/// Whether some output has a key level, and there are few enough of them.
bool can_hedge(const Valuation& valuation);

}  // namespace heston_rg::detail

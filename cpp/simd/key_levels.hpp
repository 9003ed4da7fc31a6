// What the kernels of a learned hedge take. hedge_kernels.hpp defines z, s and q.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace heston_rg::detail {

inline constexpr std::uint32_t no_row = UINT32_MAX;

/// A level about which a payoff's value bends, at one time. Rows are those of the payoff's state.
struct KeyLevel {
  double level{};                 ///< A log spot.
  std::uint32_t chance = no_row;  ///< That the contract is still alive.
  std::uint32_t offset = no_row;  ///< Of the bent log spot from the free one.
  /// A running extreme, which is the level once it has passed that. The hedge then grows with the
  /// spot.
  std::uint32_t extreme = no_row;
  double side{};            ///< 1 for a highest spot, and -1 for a lowest.
  bool in_logs{};           ///< The row holds side times the extreme's log.
  double origin{};          ///< Today's log spot.
  double fixed_variance{};  ///< A
  double per_variance{};    ///< B
};

/// One asset of an index.
struct IndexTerm {
  std::uint16_t asset{};
  double number{};                ///< The log of its level, or in a basket its weight.
  std::uint32_t offset = no_row;  ///< This and the rest as in KeyLevel.
  double fixed_variance{};
  double per_variance{};
};

/// A level of the best or the worst of several assets, or of a basket. The hedge takes the index
/// for one asset, whose shocks are a blend of theirs.
struct IndexKeyLevel {
  const IndexTerm* terms{};
  std::size_t count{};
  double side{};    ///< 1 for the best, -1 for the worst, and 0 for a basket.
  double strike{};  ///< Of a basket, whose weights make its long and short parts about 1.
  /// The variance of a basket, or of the gap between two assets, over that of one asset.
  double spread{};
  bool grows{};  ///< The hedge grows with the best or the worst.
  /// A survivor is about to average over the common motion, so that is no part of the distance, nor
  /// of the shock that a digital's delta is held over.
  bool smoothed{};
  std::uint32_t chance = no_row;
};

namespace feature {
enum Row : std::uint8_t { weight, z, share, bump, count };
}  // namespace feature

/// Since the last rebalancing; that of the log spot is spot + noise.
struct Shocks {
  const double* spot{};
  const double* noise{};
  const double* variance{};
  const double* common{};  ///< The part of the first that a digital does not feel; null for none.
};

// Powers of z in a position, without and with the factor q.
inline constexpr std::size_t delta_terms = 6;
inline constexpr std::size_t bump_terms = 3;
inline constexpr std::size_t key_level_terms = 2 * delta_terms + 3 * bump_terms;

using HedgeTerms = std::array<double, key_level_terms>;

}  // namespace heston_rg::detail

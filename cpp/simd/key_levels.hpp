// What the kernels of a learned hedge take. hedge_kernels.hpp defines z, s and q.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace heston_rg::detail {

inline constexpr std::uint32_t no_row = UINT32_MAX;

/// A level around which a payoff's value is curved, such as a strike or a barrier, at one time. The
/// rows are those of the payoff's state.
struct KeyLevel {
  double level{};                 ///< The level, as a log spot.
  std::uint32_t chance = no_row;  ///< The row of the chance that the contract is still alive.
  /// The row of the offset by which one-step survival has moved the log spot.
  std::uint32_t offset = no_row;
  /// The row of a running extreme, which replaces `level` once it has passed that. The positions
  /// then grow with the spot.
  std::uint32_t extreme = no_row;
  double side{};            ///< 1 for a highest spot, and -1 for a lowest.
  bool in_logs{};           ///< Whether that row holds side times the log of the extreme.
  double origin{};          ///< Today's log spot.
  double fixed_variance{};  ///< A in the variance to come, w = A + B v.
  double per_variance{};    ///< B in the same.
};

/// One asset of an index.
struct IndexTerm {
  std::uint16_t asset{};
  double number{};                ///< The log of its level, or in a basket its weight.
  std::uint32_t offset = no_row;  ///< This and the next two are as in KeyLevel.
  double fixed_variance{};
  double per_variance{};
};

/// A key level of an index: the best or the worst of several assets, or a basket. The hedge treats
/// the index as one asset, whose shocks are a blend of theirs.
struct IndexKeyLevel {
  const IndexTerm* terms{};
  std::size_t count{};
  double side{};  ///< 1 for the best, -1 for the worst, and 0 for a basket.
  /// The strike of a basket, whose weights are scaled so that its long and short parts are about 1.
  double strike{};
  /// The variance of a basket, or of the gap between two assets, over that of one asset.
  double spread{};
  bool grows{};  ///< Whether the positions grow with the best or the worst.
  /// Whether one-step survival is about to average over the common motion. That motion then counts
  /// neither in the distance nor in the shock that a digital's delta is held over.
  bool smoothed{};
  std::uint32_t chance = no_row;
};

namespace feature {
/// The rows of features: a factor on all positions, and then z, s and q.
enum Row : std::uint8_t { weight, z, share, bump, count };
}  // namespace feature

/// The shocks since the last rebalancing. That of the log spot is spot + noise.
struct Shocks {
  const double* spot{};
  const double* noise{};
  const double* variance{};
  /// The part of the spot's shock that a digital does not feel, or null if there is none.
  const double* common{};
  /// For an index: the shock of all its assets' variances. A worst-of feels that of an asset which
  /// is not the worst today, too. Null for one asset.
  const double* dispersion{};
};

// The number of powers of z in a position, without and with the factor q.
inline constexpr std::size_t delta_terms = 6;
inline constexpr std::size_t bump_terms = 3;
inline constexpr std::size_t dispersion_terms = 2;
inline constexpr std::size_t key_level_terms = 2 * delta_terms + 3 * bump_terms + dispersion_terms;

using HedgeTerms = std::array<double, key_level_terms>;

}  // namespace heston_rg::detail

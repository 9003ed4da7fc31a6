// What the kernels of a learned hedge take. hedge_kernels.hpp defines z, s and q.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace heston_rg::detail {

inline constexpr std::uint32_t no_row = UINT32_MAX;

/// A level about which a payoff's value bends, at one time. Rows are those of the payoff's state.
struct Anchor {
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

namespace feature {
enum Row : std::uint8_t { weight, z, share, bump, count };
}  // namespace feature

/// Since the last rebalancing; that of the log spot is spot + noise.
struct Shocks {
  const double* spot{};
  const double* noise{};
  const double* variance{};
};

// Powers of z in a position, without and with the factor q.
inline constexpr std::size_t delta_terms = 6;
inline constexpr std::size_t bump_terms = 3;
inline constexpr std::size_t anchor_terms = 2 * delta_terms + 3 * bump_terms;

using HedgeTerms = std::array<double, anchor_terms>;

}  // namespace heston_rg::detail

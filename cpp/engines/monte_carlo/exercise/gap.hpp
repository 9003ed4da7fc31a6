// How much a party could gain over its rule, while the other keeps to its own: the duality gap of
// Andersen and Broadie (2004). Along a path, let e_k be what exercise at right k gains over going
// on under the rules, from paths that branch off there. Then the gap is the mean of
//
//   the largest, over the rights k and the end, of
//     (e_k, unless the rule exercises at k) - (the sum of e_j over the earlier j where it does).
//
// Noise in the e_k can only raise that mean.

#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "engines/monte_carlo/walk/term_setup.hpp"

namespace heston_rg::detail {

/// A trunk is a block of outer paths, from which the nested simulations branch off.
inline constexpr std::size_t trunk_paths = 64;

/// The index of the party that has a right on this side: 0 for the holder, and 1 for the issuer.
inline std::size_t party_of(double side) { return side > 0 ? 0 : 1; }

struct GapSample {
  std::array<PowerSums, 2> gaps{};  ///< The holder's and the issuer's; only two powers are summed.
  /// The fitted |e_k| at each right that a path reaches under the rules, on the first few trunks.
  std::vector<double> margins{};
  double margin_paths{};  ///< The number of paths that those come from.
  double work{};
  std::size_t trunks{};
};

struct Nesting {
  std::vector<double> deviations{};  ///< Per stage, the noise of one path, from FittedRule.
  std::size_t lanes = trunk_paths;  ///< The paths of a trunk that are used; fewer if time is short.
  double most_paths{};              ///< The most paths that may branch off one path at one right.
};

/// Adds trunks to the sample until it has this many.
void extend(GapSample& sample, const TermSetup& setup, const Nesting& nesting, std::uint64_t seed,
            std::size_t trunks, int threads);

}  // namespace heston_rg::detail

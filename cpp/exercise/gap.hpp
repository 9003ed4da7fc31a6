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

#include "engine/simulation.hpp"
#include "estimation/power_sums.hpp"

namespace heston_rg::detail {

struct GapSample {
  std::array<PowerSums, 2> gaps{};  ///< The holder's and the issuer's; only two powers are summed.
  std::vector<double>
      margins{};  ///< The fitted |e_k|, at each right that a path reaches under the rules.
  double work{};

  GapSample& operator+=(const GapSample& other);
};

struct Nesting {
  std::vector<double> deviations{};  ///< As in FittedRule.
  double most_paths{};               ///< That branch off at one right.
};

inline constexpr std::size_t trunk_paths = 64;

/// Of the trunks, each of trunk_paths paths, from `first` to before `end`.
GapSample sample_gap(const TermSetup& setup, const Nesting& nesting, std::uint64_t seed,
                     std::size_t first, std::size_t end, int threads);

}  // namespace heston_rg::detail

// How far a grid must reach. Its edges are exact for amounts that are linear in the spot, so an
// error needs a path that goes out to an edge, and is at most the chance of that times the
// contract's size.
#pragma once

#include "engines/pde/layers/layers.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail::pde {

/// What a contract's amounts ask of the domain.
struct Extent {
  double size{};                   ///< A bound on its value near the spot and near its levels.
  std::array<double, 2> powers{};  ///< Amounts grow no faster than S^-powers[0] and S^powers[1].
  bool is_linear = true;           ///< Whether all are lines.
  double lowest_level{};           ///< The least of the spot, the levels and the cash dividends.
};
Extent extent_of(const Layers& layers, const Process& process);

struct Domain {
  Range log_spots{};  ///< Of the spot over today's.
  Range variances{};
};

/// The logs of the spot that the carry adds by each date can be left out, for a grid that moves
/// with the forward. It throws Unsuitable if the tails are too heavy for any domain.
Domain domain_of(const Extent& extent, const Process& process, double horizon, double chance,
                 bool moves_with_forward);

/// The mean of the variance until the horizon, before any leverage.
double mean_variance(const Process& process, double horizon);
/// The variances that a path leaves with no more than this chance.
Range variance_range(const SquareRoot& variance, double horizon, double chance);

/// The least and the largest log of the forward over the spot, until the horizon.
Range carry_range(const Market& market, double horizon);

}  // namespace heston_rg::detail::pde

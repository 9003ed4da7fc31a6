// The memory that a backward sweep takes.
#pragma once

#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/term.hpp"

namespace heston_rg::detail {

/// Roughly the rows that one path puts on the tape.
double taped_rows(const Valuation& valuation, const Term& term, std::size_t coarse_steps);

/// Whether the tape fits in memory for every term of the order nu on the grid n.
bool fits_tape(const Valuation& valuation, int nu, int n);

/// That is 180 MB for the narrowest block, of 64 paths.
inline constexpr double most_taped_rows = 350'000;

/// For deltas under bumps of the spots: the rows of the paths' history and of the payoff's tape,
/// and the cost of one bump in plain runs of the payoff.
double replayed_rows(const Valuation& valuation, std::size_t grids);
double runs_per_spot_bump(const Profile& profile);

}  // namespace heston_rg::detail

// The memory that a backward sweep takes.
#pragma once

#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/term.hpp"

namespace heston_rg::detail {

/// Roughly the rows that one path puts on the tape.
double taped_rows(const Valuation& valuation, const Term& term, std::size_t coarse_steps);

/// Whether the tape fits in memory for every term of the order nu on the grid n.
bool fits_tape(const Valuation& valuation, int nu, int n);

}  // namespace heston_rg::detail

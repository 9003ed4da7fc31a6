// Gives each meaning one spelling, so that later passes need to recognise only the one on the
// right:
//
//   (a - b) / b                               a / b - 1
//   b < a,  0 < a - b,  0 < log a - log b     1 < a / b, with the later spot on top
//   1 < a / 100,  4.6 < log a,  1e4 < a a     a level < a
//   0.7 k < a                                 0.7 < a / k, for a positive k of an earlier date
//   1 - c,  where(c, 0, 1),  c == 0           not c
//   c d,  where(c, d, 0),  maximum(c, d)      c and d,  c or d
//   0 < c + d + ...                           c or d or ...
//   payments that follow each other on a date their sum
//
// Here a and b are spots, and c and d conditions.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// Respells a sheet, allows for rounding in its ties, and decides what today's values settle.
TermSheet canonical(TermSheet sheet, const Process& today);

/// Writes today's values as numbers in every comparison, so that a level such as 0.6 S(0) becomes a
/// fixed one. This is valid only in a run that never bumps them.
void fix_levels(TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

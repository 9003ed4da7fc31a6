// Rewrites a program so that it remembers whether a level was passed, and not by how much.
//
//   min(a, b) / 100 < 0.6     becomes   a / 100 < 0.6 or b / 100 < 0.6
//   lowest(start, end) < 60   becomes   not stay(start, end, above 60)
//
// Here Op::stay_chance is 1 or 0, since the whole path is known. Today's values become numbers, and
// today's events are dropped.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail::pde {

TermSheet with_flags(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail::pde

// What a script pays in narrow ranges of ordinary paths, which a sample may step over.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// A narrow range has a kink or a comparison at its edge or its peak. So the script is run along
/// lines of paths, and at each point where one of those switches. Per output, this gives the most
/// by which the value at such a point lies above or below both of its neighbours.
std::vector<double> spike_sizes(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

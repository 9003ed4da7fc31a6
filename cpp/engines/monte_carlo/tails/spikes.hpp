// What a script pays in narrow ranges of ordinary paths, which a sample may step over.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// A narrow range has a kink or a comparison at its edge or its peak. So the script runs along
/// lines of paths, and where one of those turns. Per output, this is the most by which its value
/// there lies beyond those nearby.
std::vector<double> spike_sizes(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

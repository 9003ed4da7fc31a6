// How sharply a price can bend as today's spot moves. A kink or a jump of the payoff is blurred
// only by what the spot can do until the dates that it reads, however late the contract ends.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// The deviation of an asset's spot by this date, without its jumps, which leave a peak as sharp.
double blur_by(const Process& asset, double date);

/// Over the payoff's kinks and jumps, the least sum of one's distance from today's spot and its
/// blur. Today's own kinks do not count.
double smooth_range(const TermSheet& sheet, const Process& today, std::size_t asset);

}  // namespace heston_rg::detail

// How sharply a price can bend as today's spot moves. A kink or a jump of the payoff is blurred
// only by the diffusion of the spot up to the dates that it reads, however late the contract ends.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// The standard deviation of an asset's spot at a date. It leaves out the jumps, since the paths
/// without a jump keep the peak of the density as sharp as before.
double blur_by(const Process& asset, double date);

/// How far today's spot can move while the price stays smooth. It is the least, over the payoff's
/// kinks and jumps, of the distance from today's spot plus the blur. Those that are decided today
/// do not count. It also ends where a level that moves with today's spot meets another.
double smooth_range(const TermSheet& sheet, const Process& today, std::size_t asset);

}  // namespace heston_rg::detail

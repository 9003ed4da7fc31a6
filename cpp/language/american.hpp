// The dates on which a Bermudan stands for an American call or put.

#pragma once

#include "language/term_sheet.hpp"
#include "models/dynamics.hpp"

namespace heston_rg::detail {

/// Rights on both sides of each cash dividend, and wherever the rate or the yield jumps: exercise
/// bunches there. Between those they are evenly spaced, at least `periods` to the life.
TermSheet on_dates(const TermSheet& option, const Dynamics& today, int periods);

/// The largest jump of the rate or the yield before the maturity.
double largest_carry_jump(const Dynamics& today, double maturity);

}  // namespace heston_rg::detail

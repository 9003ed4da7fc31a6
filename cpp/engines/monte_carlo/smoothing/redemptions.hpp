// Finds redemptions that are written as payments, so that a survivor can pay them by their chance.
//
// A condition on the spots of one date redeems if, where it holds, one amount that was known before
// is paid and nothing after it. That is so for a note with a flag for being alive, or with one
// np.where inside another.
#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// Rewrites such payments as redemptions. Every path is paid as before.
void find_redemptions(TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

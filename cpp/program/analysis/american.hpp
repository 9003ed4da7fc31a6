// The dates on which a Bermudan stands for an American call or put.

#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

struct AmericanTerms {
  double side{};  ///< 1 for a call, and -1 for a put.
  double strike{};
  double maturity{};
};

/// Of a sheet with one output.
AmericanTerms american_terms(const TermSheet& option);

struct Spacing {
  int periods = 1;  ///< A right comes at least this often in the life.
  int halvings{};   ///< Further rights at a half of the first period, at a quarter, and so on.
};

/// Rights on both sides of each cash dividend, and wherever the rate or the yield jumps: exercise
/// bunches there. Between those they are evenly spaced.
TermSheet on_dates(const TermSheet& option, const Process& today, Spacing spacing);

/// The largest jump of the rate or the yield before the maturity.
double largest_carry_jump(const Process& today, double maturity);

}  // namespace heston_rg::detail

// Approximates an American call or put by a Bermudan one.

#pragma once

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

struct AmericanTerms {
  double side{};  ///< 1 for a call, and -1 for a put.
  double strike{};
  double maturity{};
};

/// Reads the terms back from the sheet of an American option with one output.
AmericanTerms american_terms(const TermSheet& option);

struct Spacing {
  int periods = 1;  ///< The fewest periods into which the rights cut the option's life.
  int halvings{};   ///< The number of extra rights at 1/2, 1/4, ... of the first period.
};

/// The Bermudan option. It has rights on both sides of each cash dividend and wherever the rate or
/// the yield jumps, because exercise bunches there. Between those dates its rights are evenly
/// spaced.
TermSheet on_dates(const TermSheet& option, const Process& today, Spacing spacing);

/// The largest jump of the rate or the yield before the maturity.
double largest_carry_jump(const Process& today, double maturity);

}  // namespace heston_rg::detail

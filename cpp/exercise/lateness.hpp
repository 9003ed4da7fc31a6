// An American as the limit of Bermudans. With a period h each exercise comes a little late, and so
// loses a share of the carry of h. That share is paid back, and what it may be off by is allowed
// for.

#pragma once

#include "exercise/rule_fit.hpp"

namespace heston_rg::detail {

inline constexpr int least_periods = 24;

/// What an American may differ by from its extrapolated Bermudan.
struct Remainder {
  double whole{};
  double first_date{};  ///< The part that is due to a spot near the boundary today.
};

double lateness_share(const Portfolio& portfolio);

/// Of a rule that was fitted on this many periods.
Remainder remainder_of(const FittedRule& rule, const Portfolio& portfolio, int periods);

/// The periods that leave about `wanted`, judged by a rule on the least. Exercise today beats that
/// rule by `lead`, which then covers as much of the remainder.
int periods_for(const FittedRule& rule, const Portfolio& portfolio, double wanted, double lead);

}  // namespace heston_rg::detail

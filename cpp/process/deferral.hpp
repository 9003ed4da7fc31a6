// What a settlement lag costs: the worth, on the date that decides a payment, of 1 paid later.
#pragma once

#include "process/process.hpp"

namespace heston_rg::detail {

/// It is factor exp(-duration r), where r is the random rate on that date.
struct Deferral {
  double factor = 1;
  double duration{};  ///< 0 without a random rate.
};

Deferral deferral_of(const Process& process, double date, double paid);

/// Its value if a random rate stays where it is today. It is exact for a date of 0.
double expected_deferral(const Process& process, double date, double paid);

}  // namespace heston_rg::detail

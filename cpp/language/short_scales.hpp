// Whether a payoff feels what the variance does over very short times, where a rough model differs
// most from any sum of exponentials.
#pragma once

#include <optional>

#include "language/term_sheet.hpp"
#include "models/dynamics.hpp"

namespace heston_rg::detail {

/// For a model of one asset. It is 0 if the payoff bends in the variance of some instant. Else it
/// is the shortest period between dates, if the payoff's mean changes when the returns of periods
/// shorter than `long_period` are skewed. Else it is empty.
std::optional<double> shortest_felt_period(const TermSheet& sheet, const Dynamics& today,
                                           double long_period);

}  // namespace heston_rg::detail

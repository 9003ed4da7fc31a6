// Cash dividends as a pass. The spot is a path X that has its returns but never falls by them,
// times the share m of it that is left:
//
//   S(t) = X(t) m_j  after dividend j,      m_j = max(m_(j-1) - amount_j / X(t_j), 0).

#pragma once

#include <optional>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// A dividend is paid on a date if they differ by no more than this share of it.
inline constexpr double dividend_rounding = 1e-12;

bool has_cash_dividends(const Process& today);

/// The same contract in terms of X. Empty if no dividend comes before an observation.
std::optional<TermSheet> with_cash_dividends(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

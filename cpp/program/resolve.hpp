// A contract with dates, as it stands on one day of its life.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "program/term_sheet.hpp"

namespace heston_rg::detail {

inline constexpr double days_per_year = 365;

/// The spot of each asset, by day. It is NaN where an asset has none.
using Fixings = std::map<double, std::vector<double>>;

struct Resolution {
  /// In years from that day. It is empty if an observation that matters is missing.
  std::optional<Program> program{};
  std::set<std::pair<double, Asset>> missing_spots{};  ///< By day and asset.
  std::set<double> past_variances{};                   ///< No fixing can tell these.
  bool is_over{};  ///< It has ended before that day, and owes nothing.
};

/// The dated sheet of one in whole days of years from `origin`.
TermSheet on_calendar(const TermSheet& sheet, double origin);

/// Decides the past events of a dated sheet. What was paid before `today` is dropped, and what is
/// decided and not yet paid stays. A past right was not used.
Resolution resolve(const TermSheet& dated, double today, const Fixings& fixings);

}  // namespace heston_rg::detail

// Finds a pole of a payoff among ordinary paths, such as that of 1 / (spot - 100).
//
// A pole in one quantity cuts across a line of paths, and shows as a rough place on it that grows
// rougher under a closer look. One at which several returns must vanish together, as in one over a
// realised variance, is found by climbing the payoff.
#pragma once

#include <optional>
#include <span>

#include "process/process.hpp"
#include "program/analysis/table_paths.hpp"

namespace heston_rg::detail {

struct Pole {
  double power{};   ///< The payoff grows like the distance from the pole to the power -power.
  double growth{};  ///< The first asset's last spot over today's, on the path where it was found.
};

/// The search runs the payoff about this many times for each path that it starts from.
inline constexpr double runs_per_pole_line = 300;

/// Both searches report a pole only if it makes the payoff's variance infinite.
std::optional<Pole> pole_uphill(const TablePayoff& payoff, TablePath start, const Process& today);

std::optional<Pole> pole_on_lines(const TablePayoff& payoff, std::span<const TablePath> starts,
                                  const Process& today);

}  // namespace heston_rg::detail

// Finds a pole of a payoff among ordinary paths, such as that of 1 / (spot - 100).
//
// A few paths are each shifted up and down along a line. A pole cuts across such a line, and shows
// as a rough place on it that grows rougher under a closer look.
#pragma once

#include <optional>
#include <span>

#include "language/table_paths.hpp"
#include "models/dynamics.hpp"

namespace heston_rg::detail {

struct Pole {
  double power{};   ///< The payoff grows like its distance from the pole to minus this.
  double growth{};  ///< Of the first asset's spot, on the path where it was found.
};

/// The search runs the payoff about this many times for each path that it starts from.
inline constexpr double runs_per_pole_line = 300;

/// The first pole that leaves the payoff without a variance.
std::optional<Pole> find_pole(const TablePayoff& payoff, std::span<const TablePath> starts,
                              const Dynamics& today, bool variance_varies);

}  // namespace heston_rg::detail

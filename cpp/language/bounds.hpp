// What can be told of a program's values without simulating it.
#pragma once

#include <optional>
#include <vector>

#include "language/term_sheet.hpp"
#include "models/dynamics.hpp"

namespace heston_rg::detail {

bool can_be_negative(const TermSheet& sheet);

/// False if no logarithm, root or quotient can leave its domain, on any path.
bool can_be_undefined(const Graph& graph);

/// The shortest period over which a graph watches the spot continuously; infinite if there is none.
double shortest_window(const Graph& graph);

/// Per output, how much it changes when the spot makes a typical move: empty if it does not
/// change on any of a few stylised paths.
std::vector<std::optional<double>> typical_changes(const TermSheet& sheet, const Dynamics& today);

}  // namespace heston_rg::detail

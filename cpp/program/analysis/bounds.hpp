// What can be told of a program's values without simulating it.
#pragma once

#include <optional>
#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

enum class Sign : std::uint8_t { any, not_negative, positive };
PerNode<Sign> signs_of(const Graph& graph);

bool can_be_negative(const TermSheet& sheet);

/// Marks the formulas in which a logarithm, root or quotient may leave its domain on some path.
PerNode<char> undefined_nodes(const Graph& graph);
/// Whether a graph has one.
bool can_be_undefined(const Graph& graph);

/// The shortest period over which a graph watches the spot continuously; infinite if there is none.
double shortest_window(const Graph& graph);

/// Per output, how much it changes when the spot makes a typical move: empty if it does not
/// change on any of a few stylised paths.
std::vector<std::optional<double>> typical_changes(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

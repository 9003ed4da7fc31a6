// The signs of a program's values, and whether they are defined, as far as its formulas tell.
#pragma once

#include "program/term_sheet.hpp"

namespace heston_rg::detail {

enum class Sign : std::uint8_t { any, not_negative, positive };
PerNode<Sign> signs_of(const Graph& graph);

bool can_be_negative(const TermSheet& sheet);

/// Marks the formulas in which a logarithm, root or quotient may leave its domain on some path.
PerNode<char> undefined_nodes(const Graph& graph);
/// Whether a graph has such a formula.
bool can_be_undefined(const Graph& graph);

}  // namespace heston_rg::detail

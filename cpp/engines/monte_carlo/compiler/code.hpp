// Formulas as instructions on rows, grouped by date. Each operation runs as soon as its inputs are
// known, and a row is used again once its value is dead, so a fold over dates takes one row.
#pragma once

#include <optional>
#include <vector>

#include "program/graph.hpp"

namespace heston_rg::detail {

/// Rows of the state that remember the path: a survivor, a bridge, or an extreme. Op::maximum and
/// Op::minimum stand for extremes of spots on dates, and Op::copy for a value with a role.
struct Memory {
  Op op{};
  std::uint32_t row{};
  std::array<double, 4> numbers{};
};

struct Code {
  std::vector<double> dates{};  ///< On which it reads the path.
  std::vector<std::vector<Instruction>> at_date{};
  std::vector<std::vector<Instruction>> before_date{};  ///< For each step since the date before.
  std::vector<std::vector<Memory>> after_date{};  ///< The latest few that are live until the next.
  /// After the last date: writes the results to the first scratch rows, in the order given.
  std::vector<Instruction> settlement{};
  std::size_t required_settlement{};  ///< How many of those the required results need.
  std::size_t state_rows{};
  std::size_t scratch_rows{};
  std::optional<Instruction> table{};  ///< The last Op::record or the ledger, whose rows are state.
};

/// The optional results come first in the rows, but are computed last. Op::waves gives several.
Code compile(const Graph& graph, const std::vector<NodeId>& optional_results,
             const std::vector<NodeId>& required_results);

/// The rows that a node fills.
std::size_t rows_of(const Node& node);

}  // namespace heston_rg::detail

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
  std::vector<double> dates{};  ///< The dates on which it reads the path.
  std::vector<std::vector<Instruction>> at_date{};
  /// These run after every step since the previous date.
  std::vector<std::vector<Instruction>> before_date{};
  /// Per date, the latest few memories that last until the next date.
  std::vector<std::vector<Memory>> after_date{};
  /// After the last date: writes the results to the first scratch rows, in the order given.
  std::vector<Instruction> settlement{};
  /// The number of its first instructions that give the required results.
  std::size_t required_settlement{};
  std::size_t state_rows{};
  std::size_t scratch_rows{};
  /// The last Op::record, or the ledger. Its rows are in the state.
  std::optional<Instruction> table{};
};

/// The optional results take the first rows, but are computed last, so that a run can skip them. A
/// result of Op::waves fills several rows.
Code compile(const Graph& graph, const std::vector<NodeId>& optional_results,
             const std::vector<NodeId>& required_results);

/// The rows that a node fills.
std::size_t rows_of(const Node& node);

}  // namespace heston_rg::detail

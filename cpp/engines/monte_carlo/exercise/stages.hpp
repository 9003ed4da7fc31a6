// A contract with rights as a chain of stages. At each, the program posts to a ledger what has been
// paid since the last, what may be taken now, and the regressors; the engine then decides. Stages
// without a right only rebalance the hedge.

#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

struct Stage {
  double date{};
  double side{};             ///< As side_of gives it.
  std::size_t regressors{};  ///< None on the last, when all is paid.
};

struct StagedSheet {
  TermSheet sheet{};  ///< Its one event pays the ledger's total.
  std::vector<Stage> stages{};
  std::size_t widest{};  ///< The most regressors of a stage.
};

/// Of a held_sheet that has rights. With `american`, each also posts what it came too late for.
StagedSheet in_stages(TermSheet sheet, const Process& today, bool american);

}  // namespace heston_rg::detail

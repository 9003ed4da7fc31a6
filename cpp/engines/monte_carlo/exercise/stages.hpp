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
  double side{};             ///< 1 for the holder's right, -1 for the issuer's, and 0 for none.
  std::size_t regressors{};  ///< The last stage has none, since everything is paid by then.
};

struct StagedSheet {
  TermSheet sheet{};  ///< Its one event pays the ledger's total.
  std::vector<Stage> stages{};
  std::size_t widest{};  ///< The most regressors of a stage.
};

/// The sheet must come from held_sheet, and have rights. With `american`, each right also posts the
/// carry that an exercise has lost by waiting for its date.
StagedSheet in_stages(TermSheet sheet, const Process& today, bool american);

}  // namespace heston_rg::detail

// How the rights of a contract are used. Under a policy it is priced like any other.

#pragma once

#include <memory>
#include <vector>

#include "program/analysis/rights.hpp"

namespace heston_rg::detail {

struct Policy {
  Holding holding{};
  bool american{};
  std::size_t units{};
  /// One for each stage but the last. Without any, the ledger is posted to but never passed.
  std::vector<std::vector<double>> networks{};
  double shift{};  ///< This and the next as in StageRule.
  double carry_weight{};
  double notional{};  ///< The contract's size in money; 0 leaves it open.
};

/// The part of a call's contracts that one run prices.
struct Selection {
  std::vector<std::size_t> contracts{};    ///< Empty for all.
  std::shared_ptr<const Policy> policy{};  ///< Of the only one, if that has rights.
};

}  // namespace heston_rg::detail

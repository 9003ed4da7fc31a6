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
  /// One network for each stage but the last. If there are none, the program fills the ledger and
  /// nothing is exercised, as the paths of a fit need.
  std::vector<std::vector<double>> networks{};
  double shift{};  ///< StageRule explains this field and the next.
  double carry_weight{};
  double notional{};  ///< The contract's size in money, or 0 if that is not known yet.
};

/// The part of a call's contracts that one run prices.
struct Selection {
  std::vector<std::size_t> contracts{};    ///< Empty for all.
  std::shared_ptr<const Policy> policy{};  ///< Set for a single contract with early exercise.
};

}  // namespace heston_rg::detail

// The few numbers from which any machine rebuilds the same valuation out of a model and contracts.
#pragma once

#include <memory>
#include <vector>

#include "engines/monte_carlo/greeks/derivative.hpp"

namespace heston_rg::detail {

struct ValuationSpec {
  Reduction reduction{};
  int kernel_nodes = 1;                   ///< In place of a fractional kernel.
  std::vector<Derivative> derivatives{};  ///< Without any, the price.
  Selection selection{};
  double sigma_share = 1;     ///< Below 1 in a probe of a rough model.
  std::vector<Tail> tails{};  ///< This and the next as in Problem.
  std::vector<bool> is_free_form{};
};

/// The contracts must outlive the valuation.
std::shared_ptr<const Valuation> make_valuation(const std::shared_ptr<const Process>& process,
                                                const std::vector<Contract>& contracts,
                                                const ValuationSpec& spec);

/// Checks each contract, and the limits on all together.
void validate(const std::vector<Contract>& contracts);

}  // namespace heston_rg::detail

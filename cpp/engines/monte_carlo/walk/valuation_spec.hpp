// The few numbers from which any machine rebuilds the same valuation out of a model and contracts.
#pragma once

#include <memory>
#include <vector>

#include "engines/monte_carlo/greeks/derivative.hpp"

namespace heston_rg::detail {

struct ValuationSpec {
  Reduction reduction{};
  int kernel_nodes = 1;  ///< The size of the kernel that is simulated in place of a fractional one.
  std::vector<Derivative> derivatives{};  ///< If there are none, the price is estimated.
  Selection selection{};
  double sigma_share = 1;     ///< Scales the volatility of variance, to probe a kernel's error.
  std::vector<Tail> tails{};  ///< Problem explains this field and the next.
  std::vector<bool> is_free_form{};
};

/// The contracts must outlive the valuation.
std::shared_ptr<const Valuation> make_valuation(const std::shared_ptr<const Process>& process,
                                                const std::vector<Contract>& contracts,
                                                const ValuationSpec& spec);

/// Checks each contract, and the limits on all together.
void validate(const std::vector<Contract>& contracts);

}  // namespace heston_rg::detail

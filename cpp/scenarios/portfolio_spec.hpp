// The few numbers from which any machine rebuilds the same portfolio out of a model and contracts.
#pragma once

#include <memory>
#include <vector>

#include "scenarios/derivative.hpp"

namespace heston_rg::detail {

struct PortfolioSpec {
  Reduction reduction{};
  int kernel_nodes = 1;                   ///< In place of a fractional kernel.
  std::vector<Derivative> derivatives{};  ///< Without any, the price.
  Selection selection{};
  double sigma_share = 1;     ///< Below 1 in a probe of a rough model.
  std::vector<Tail> tails{};  ///< This and the next as in Problem.
  std::vector<bool> is_free_form{};
};

/// The contracts must outlive the portfolio.
std::shared_ptr<const Portfolio> make_portfolio(const AnyModel& model,
                                                const std::vector<Contract>& contracts,
                                                const PortfolioSpec& spec);

/// Checks each contract, and the limits on all together.
void validate(const std::vector<Contract>& contracts);

}  // namespace heston_rg::detail

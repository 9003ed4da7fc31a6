// The few numbers from which any machine rebuilds the same portfolio out of a model and contracts.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/portfolio.hpp"

namespace heston_rg::detail {

/// A finite difference in one input of the price.
struct Derivative {
  std::string input{};  ///< "spot", "volatility", "time", "rate", or a model parameter.
  int order = 1;
  double step{};
  int side{};             ///< 0 for a central difference; else the sign of every bump.
  double scale{};         ///< A change of the input that changes the price by about its own size.
  bool less_half_step{};  ///< Subtracts the same difference at half the step.
};

struct Recipe {
  Reduction reduction{};
  int kernel_nodes = 1;                   ///< In place of a fractional kernel.
  std::vector<Derivative> derivatives{};  ///< One combination each; without any, the price.
};

/// The contracts must outlive the portfolio.
std::shared_ptr<const Portfolio> make_portfolio(const Model& model,
                                                const std::vector<Contract>& contracts,
                                                const Recipe& recipe);

/// Checks each contract, and the limits on all together.
void validate(const std::vector<Contract>& contracts);

}  // namespace heston_rg::detail

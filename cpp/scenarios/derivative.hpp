// Finite differences, as combinations of bumped scenarios.
#pragma once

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

/// Replaces the problem's price by one combination per derivative, and adds their scenarios.
void add_derivatives(const Model& model, const std::vector<Derivative>& derivatives,
                     Problem& problem);

}  // namespace heston_rg::detail

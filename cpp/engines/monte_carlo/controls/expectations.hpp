// The means of a valuation's controls and its exact prices, from a transform and without
// simulation.
//
// The model must have a transform if anything is wanted, and the functions that name the scheme
// need its steps to have one too.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/simulation.hpp"
#include "process/capabilities.hpp"

namespace heston_rg::detail {

struct Expectations {
  Means rows{};    ///< One for each row of each combination, and then of each direction.
  Means prices{};  ///< One for each output.

  [[nodiscard]] static std::size_t first_row(const Valuation& valuation, const Output& output) {
    return output.combination * valuation.rows();
  }
  /// What must be added to the mean of an output's residual to get its value, and its error.
  [[nodiscard]] std::pair<double, double> constant(const Valuation& valuation, const Output& output,
                                                   const std::vector<double>& betas) const;
};

/// Per contract: whether its rows' means are wanted, and whether its prices are.
struct Wanted {
  std::vector<bool> rows{};
  std::vector<bool> prices{};
};

Wanted every_row(const Valuation& valuation);

Expectations model_expectations(const Valuation& valuation, const Wanted& wanted, double accuracy);

/// The same under the multifactor model that is simulated in place of a rough one.
Expectations kernel_expectations(const Valuation& valuation, const Wanted& wanted, double accuracy);

/// The same under the scheme, for the sum of these terms.
Expectations scheme_expectations(const Simulation& simulation, const std::vector<TermKind>& kinds,
                                 const Wanted& wanted, double accuracy);

/// Roughly the nanoseconds that the means of a term's rows take under the scheme.
double expectations_cost(const Simulation& simulation, TermKind kind);

/// The signed measure of the sum of these terms, under one variant.
std::unique_ptr<const Law> scheme_law(const Simulation& simulation, const ModelVariant& variant,
                                      const std::vector<TermKind>& kinds, double accuracy);

}  // namespace heston_rg::detail

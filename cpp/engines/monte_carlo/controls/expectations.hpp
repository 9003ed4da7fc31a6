// What a law says of a valuation's combinations, without simulation.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/simulation.hpp"
#include "process/capabilities.hpp"

namespace heston_rg::detail {

struct Expectations {
  Means rows{};    ///< By combination, then row.
  Means prices{};  ///< By output.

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

/// Under the multifactor model that is simulated in place of a rough one.
Expectations kernel_expectations(const Valuation& valuation, const Wanted& wanted, double accuracy);

/// Of the sum of these terms.
Expectations scheme_expectations(const Simulation& simulation, const std::vector<TermKind>& kinds,
                                 const Wanted& wanted, double accuracy);

/// Nanoseconds, roughly, for the means of a term's rows under the scheme.
double expectations_cost(const Simulation& simulation, TermKind kind);

/// For a method whose steps have a transform.
std::unique_ptr<const Law> scheme_law(const Simulation& simulation, const ModelVariant& variant,
                                      const std::vector<TermKind>& kinds, double accuracy);

}  // namespace heston_rg::detail

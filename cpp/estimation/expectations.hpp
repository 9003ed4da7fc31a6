// What a law says of a portfolio's combinations, without simulation.
#pragma once

#include <vector>

#include "engine/simulation.hpp"

namespace heston_rg::detail {

struct Expectations {
  Means rows{};    ///< By combination, then row.
  Means prices{};  ///< By output.

  [[nodiscard]] static std::size_t first_row(const Portfolio& portfolio, const Output& output) {
    return output.combination * portfolio.rows();
  }
  /// What must be added to the mean of an output's residual to get its value, and its error.
  [[nodiscard]] std::pair<double, double> constant(const Portfolio& portfolio, const Output& output,
                                                   const std::vector<double>& betas) const;
};

/// Per contract: whether its rows' means are wanted, and whether its prices are.
struct Wanted {
  std::vector<bool> rows{};
  std::vector<bool> prices{};
};

Wanted every_row(const Portfolio& portfolio);

Expectations model_expectations(const Portfolio& portfolio, const Wanted& wanted, double accuracy);

/// Under the multifactor model that is simulated in place of a rough one.
Expectations kernel_expectations(const Portfolio& portfolio, const Wanted& wanted, double accuracy);

/// Of the sum of these terms.
Expectations scheme_expectations(const Simulation& simulation, const std::vector<TermKind>& kinds,
                                 const Wanted& wanted, double accuracy);

/// Nanoseconds, roughly, for the means of a term's rows under the scheme.
double expectations_cost(const Simulation& simulation, TermKind kind);

}  // namespace heston_rg::detail

// The derivatives in any number of parameters, from one sweep back and one of the density forwards.
// A parameter changes the price by the integral over time of the density times the change of the
// generator, applied to the values.
#pragma once

#include "engines/measures.hpp"
#include "engines/pde/grid/density.hpp"

namespace heston_rg::detail::pde {

class Sensitivities {
 public:
  /// Each measure is the derivative in one parameter, or in the rate.
  Sensitivities(const std::shared_ptr<const Process>& process, const std::vector<Measure>& measures,
                double horizon);

  /// The price, and then each derivative.
  [[nodiscard]] std::vector<double> on(const LayeredGrid& grid,
                                       const std::vector<Move>& moves) const;

 private:
  /// One number for each term of the generator in each epoch, then today's variance, then each cash
  /// dividend, and then the values of the leverage if a measure moves them.
  [[nodiscard]] std::vector<double> coefficients_of(const Process& process) const;

  const Process* process_;
  bool moves_leverage_;
  std::vector<double> ends_;  // Of the epochs: the times in which no coefficient changes.
  std::vector<std::vector<double>> slopes_;  // Of the coefficients, for each measure.
};

/// The surfaces that `on` keeps at once, in units of the layers of a period.
double kept_copies(double moves, double bytes_per_copy);

}  // namespace heston_rg::detail::pde

// The derivatives in any number of parameters, from one sweep back and one of the density forwards.
// A parameter changes the price by the integral over time of the density times the change of the
// generator, applied to the values.
#pragma once

#include "engines/measures.hpp"
#include "engines/pde/grid/density.hpp"

namespace heston_rg::detail::pde {

class Sensitivities {
 public:
  /// Each measure is the derivative in one parameter, in the rate, or in the size of some flows.
  Sensitivities(const std::shared_ptr<const Process>& process, const std::vector<Measure>& measures,
                const Layers& layers);

  /// The price, and then each derivative.
  [[nodiscard]] std::vector<double> on(const LayeredGrid& grid,
                                       const std::vector<Move>& moves) const;

 private:
  /// One number for each term of the generator in each epoch, then today's variance, then each cash
  /// dividend, then the log of each settlement's deferral, and then the values of the leverage if a
  /// measure moves them.
  [[nodiscard]] std::vector<double> coefficients_of(const Process& process) const;
  [[nodiscard]] std::size_t first_settlement() const;

  const Process* process_;
  bool moves_leverage_;
  std::vector<double> ends_;  // Of the epochs: the times in which no coefficient changes.
  // The index of each pair of a date and a payment whose present value is needed.
  std::map<std::pair<double, double>, std::size_t> settlements_;
  // By measure, the weight of the rebates at barriers, which count with the last date's flows.
  std::vector<double> rebate_weights_;
  std::vector<std::vector<double>> slopes_;  // Of the coefficients, for each measure.
};

/// The surfaces that `on` keeps at once, in units of the layers of a period.
double kept_copies(double moves, double bytes_per_copy);

}  // namespace heston_rg::detail::pde

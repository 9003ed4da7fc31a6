// Prices and Greeks of the contracts that have a formula, by inverting the model's transform.
#pragma once

#include <map>

#include "engines/fourier/exact_prices.hpp"
#include "engines/measures.hpp"

namespace heston_rg::detail {

class FourierEngine {
 public:
  /// Takes a canonical sheet. It throws Unsuitable if no transform gives its prices.
  FourierEngine(std::shared_ptr<const Process> process, TermSheet sheet);

  /// One entry for each output, well within the tolerance.
  [[nodiscard]] std::vector<WithError> prices(double tol) const;
  /// The same as accurately as it can, with the errors of the inversion alone.
  [[nodiscard]] Means sharpest_prices() const;
  /// For each measure, one entry for each output. They are finite differences, whose steps change
  /// while that brings their errors nearer to the tolerances.
  std::vector<std::vector<WithError>> greeks(const std::vector<Measure>& measures,
                                             const std::vector<double>& tols);

  [[nodiscard]] const ExactPrices& exact() const { return exact_; }

 private:
  [[nodiscard]] Means under(const Process& process, double accuracy, double elapsed) const;
  [[nodiscard]] Means prices_at(double accuracy) const;
  [[nodiscard]] std::vector<WithError> with_all_errors(const Means& prices, double accuracy) const;
  std::vector<WithError> difference(const Measure& measure, double share, double length);
  std::vector<WithError> greek(const Measure& measure, double share, bool has_three_steps);
  [[nodiscard]] double step_of(const Input& input, double share) const;

  std::shared_ptr<const Process> process_;
  TermSheet sheet_;
  std::optional<StripSum> strips_;
  ExactPrices exact_;
  bool solves_equation_;  // The transform has no closed form, so it is slower and less accurate.
  std::map<std::vector<std::pair<Input, double>>, std::vector<WithError>> bumped_;
};

}  // namespace heston_rg::detail

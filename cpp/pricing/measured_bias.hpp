// The bias of payoffs that have no transform, from terms beyond those of the estimator: the halved
// term for nu = 1, and the nested and pair terms above that. They are sampled on one grid, and
// carried over to that grid or a finer one at a cautious order.
#pragma once

#include <vector>

#include "pricing/estimator.hpp"

namespace heston_rg::detail {

/// Per output: the bias is within size + noise times a quantile.
struct Bias {
  std::vector<double> size{};
  std::vector<double> noise{};
};

/// The standard errors that bring each half-width to its tolerance; where the bias forbids that,
/// those below which the interval would hardly narrow.
std::vector<double> wanted_errors(const Bias& bias, const std::vector<double>& tolerances,
                                  double quantile);

class MeasuredBias {
 public:
  /// Outputs that are not `measured` get no bias. The controls are those of the estimator.
  MeasuredBias(Run& run, const std::shared_ptr<const Simulation>& job,
               const ControlSource& controls, std::vector<bool> measured);

  [[nodiscard]] Estimator& terms() { return terms_; }
  [[nodiscard]] const Estimator& terms() const { return terms_; }

  /// From the terms' value to the bias with n.
  [[nodiscard]] std::vector<double> factors(int n) const;
  /// The terms' value counts as `errors` standard errors smaller than it looks.
  [[nodiscard]] Bias at(int n, double errors = 0) const;
  /// The bias may change sign as n grows, so one that vanishes here need not have vanished. It
  /// counts as no less than a coarser grid's, falling at the full order; and if it has clearly
  /// fallen more slowly than assumed, it is taken to go on so.
  void respect(const MeasuredBias& coarser);

 private:
  Estimator terms_;
  std::vector<bool> measured_;
  std::vector<double> least_;
  std::vector<double> orders_;
};

}  // namespace heston_rg::detail

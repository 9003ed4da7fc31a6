// The derivatives of every step's constants, for a backward sweep.
#pragma once

#include <memory>
#include <vector>

#include "schemes/discretisation.hpp"

namespace heston_rg::detail {

struct StepDerivative {
  StepSlopes slopes{};
  std::shared_ptr<const GammaQuantile> nearby_gamma{};  ///< For the exact transitions.
};

class StepDerivatives {
 public:
  /// A payoff that `knocks` has spiky slopes, and takes more of a likelihood ratio.
  StepDerivatives(const Dynamics& dynamics, const Discretisation& steps, const Term& term,
                  Quadrature quadrature, bool knocks);

  [[nodiscard]] const StepDerivative& of(std::size_t interval, std::size_t level,
                                         std::size_t process) const {
    return distinct_[places_[(process * levels_ + level) * intervals_ + interval]];
  }

 private:
  std::size_t intervals_;
  std::size_t levels_;
  std::vector<StepDerivative> distinct_;
  std::vector<std::size_t> places_;
};

}  // namespace heston_rg::detail

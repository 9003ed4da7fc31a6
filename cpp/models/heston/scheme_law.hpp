// The exact mean of terms of the estimator. Every step is affine, E[exp(s Y)] = exp(A + B y), so
// the transform on any grid is a backward recursion. It holds for the Strang composition.
#pragma once

#include <utility>
#include <vector>

#include "models/heston/model_law.hpp"
#include "paper/discretisation.hpp"

namespace heston_rg::detail {

/// The signed measure under which a payoff's expectation is the mean of a sum of terms.
class SchemeLaw final : public SquareRootLaw {
 public:
  /// The discretisation must have the parts and the levels of every term.
  SchemeLaw(const SquareRootModel& model, Discretisation discretisation,
            std::span<const Term> terms, double accuracy);

  [[nodiscard]] LogTransform transform(const LogSum& sum) const override;
  [[nodiscard]] double average_spot(double end, double payment) const override;

 private:
  struct Exposure;
  template <class Visit>
  void for_each_step_backwards(const Refinement& refinement, std::size_t intervals,
                               Visit visit) const;
  [[nodiscard]] Exposure exposure_of(const LogSum& sum) const;
  [[nodiscard]] Complex log_transform(const Refinement& refinement, const Exposure& exposure,
                                      Complex z) const;

  std::vector<const SquareRoot*> processes_;
  Discretisation steps_;
  std::size_t parts_;
  std::vector<std::pair<Refinement, double>> grids_;  // Each distinct grid, and its weight.
};

}  // namespace heston_rg::detail

// A base term and its correction, on grids that can be refined together.
#pragma once

#include <memory>

#include "engines/monte_carlo/errors/level_model.hpp"
#include "engines/monte_carlo/errors/lever_pilot.hpp"

namespace heston_rg::detail {

struct Ladder {
  BaseTerm base{};
  int coarse_n{};   ///< The first correction's grid, of which the base term's is a halving or two.
  int trusted_n{};  ///< On a coarser grid, which only max_seconds asks for, a bias may hide.
  int finer = 1;    ///< The base term's steps for each of those.
  int levels = 1;   ///< Halved terms; more than one only if finer is 1.
  std::vector<double> rounding{};  ///< Per output: the bias of single precision.

  [[nodiscard]] bool draws_integral() const { return base.method.quadrature == Quadrature::drawn; }
  [[nodiscard]] LastTerm last_term(const Valuation& valuation) const;
  [[nodiscard]] std::vector<WeightedTerm> terms(const PilotSetup& setup) const;
  [[nodiscard]] FitOptions fit_options(const PilotSetup& setup) const;
  [[nodiscard]] std::shared_ptr<const Estimator> fit(const PilotSetup& setup) const;

  /// With the finest steps halved; nothing if the limits forbid that.
  [[nodiscard]] std::optional<Ladder> refined(const Valuation& valuation) const;
};

/// The coarsest that can be trusted, with the tuning that promise the least work.
Ladder first_ladder(const PilotSetup& setup, const Scheduler& scheduler, bool may_round);

}  // namespace heston_rg::detail

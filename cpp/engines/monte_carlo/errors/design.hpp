// An estimator that measures the bias of its own grid, as plain data that can be refined.
#pragma once

#include "engines/monte_carlo/errors/probe.hpp"
#include "engines/monte_carlo/errors/run_setup.hpp"

namespace heston_rg::detail {

struct Design {
  Method method{};  ///< Complete. Its n is that of the first probe.
  Tuning tuning{};  ///< The precision, the hedge and the lean.
  /// The controls' betas. If empty, the pilot of the base term gives them.
  std::vector<double> betas{};
  Probe probe{};
  /// The number of halved terms. There are more than one only in a multilevel estimator, where the
  /// last is the probe and the others have the weight 1.
  int levels = 1;
  int trusted_n{};  ///< On a coarser grid, which only max_seconds asks for, a bias may hide.
  std::vector<double> rounding{};  ///< Per output: the bias of single precision; empty in doubles.

  /// Whether a refinement adds a level, and so keeps the paths that were drawn.
  [[nodiscard]] bool is_multilevel() const {
    return probe.corrects && probe.kind == Probe::Kind::halved && probe.finer == 1;
  }

  [[nodiscard]] std::vector<WeightedTerm> terms(const RunSetup& setup) const;
  [[nodiscard]] FitOptions fit_options(const RunSetup& setup) const;
  [[nodiscard]] std::shared_ptr<const Estimator> fit(const RunSetup& setup) const;

  /// Moves the probe to the grid n, and sets the order that can be counted on there.
  void place_probe(const Valuation& valuation, int n);
  /// With its finest steps halved. Empty if the limits forbid that.
  [[nodiscard]] std::optional<Design> refined(const Valuation& valuation) const;
};

/// So many pilot paths give a variance to within about a third.
inline constexpr std::size_t few_paths = 512;

/// The work for a given sampling error on a grid twice as fine, over that on this one. The payoff's
/// own cost does not double, and a hedge gets better.
inline double finer_grid_slowdown(bool hedged) { return hedged ? 1.45 : 1.8; }

}  // namespace heston_rg::detail

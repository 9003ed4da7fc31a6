// A valuation on one coarse grid, with everything that the terms on that grid share.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engines/monte_carlo/adjoints/sensitivities.hpp"
#include "engines/monte_carlo/controls/hedge.hpp"
#include "engines/monte_carlo/tails/mixture.hpp"
#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/term.hpp"
#include "random/brownian.hpp"

namespace heston_rg::detail {

/// What happens at one knot.
struct Knot {
  struct Observation {
    std::size_t contract;
    std::size_t date;
  };
  std::vector<Observation> observations{};
  std::vector<std::size_t> payments{};  ///< The contracts to discount here, under a random rate.
  bool realises{};  ///< A payoff reads the spot itself, and not only its conditional law.
};

/// The choices that the library makes beyond those of a Method.
struct Tuning {
  int halvings{};  ///< How often every step of the grid of method.n is halved.
  Precision precision = Precision::full;
  bool hedged{};
  std::vector<double> hedge{};  ///< The hedge's coefficients. Empty while they are being learned.
  double lean{};                ///< The drift of a Lean, in standard deviations. It needs a hedge.
  bool stretched{};  ///< Draws paths towards rare events, to measure what a sample may miss.
};

struct Simulation {
  /// The method must be complete, with nu, n and one scheme per variance factor.
  Simulation(std::shared_ptr<const Valuation> estimated, Method chosen, std::string instruction_set,
             Tuning tuned = {});

  [[nodiscard]] Term term(TermKind kind) const { return {kind, grid.total_steps(), *method.n}; }
  /// The method's n, doubled for each halving.
  [[nodiscard]] int n() const { return *method.n << tuning.halvings; }
  [[nodiscard]] bool joint() const { return valuation->process().joint(); }
  [[nodiscard]] const KnotTable& table(std::size_t variant, std::size_t asset) const {
    return tables[variant * valuation->process().asset_count() + asset];
  }
  /// Whether the steps must sum the martingale parts of their moves, on which a hedge gains.
  [[nodiscard]] bool sums_shocks() const { return tuning.hedged || valuation->decides(); }
  [[nodiscard]] bool one_step() const { return method.coupling == Coupling::one_step; }
  /// Whether the draws that get no Sobol' dimension come from Latin tiles.
  [[nodiscard]] bool tiled() const;

  std::shared_ptr<const Valuation> valuation;
  Method method;
  std::string isa;
  Tuning tuning;
  const Kernels* kernels;
  Grid grid;
  std::vector<Knot> knots;
  bool jumps{};
  Hedge hedge;
  Mixture mixture;
  Skeleton step_skeleton;
  Skeleton date_skeleton;
  std::vector<KnotTable> tables;  ///< Per variant and asset.
  Sensitivities sensitivities;    ///< Empty without adjoint Greeks.
  std::vector<double> discounts;  ///< Per variant and contract: the deterministic discount factor.
};

/// Roughly the largest n at which the finest grid stays within limits::factor_steps, and the tape
/// of adjoint Greeks fits in memory.
int largest_allowed_n(const Valuation& valuation, int nu);

}  // namespace heston_rg::detail

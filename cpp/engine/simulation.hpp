// A portfolio on one grid, and one term of its estimator: all that is computed before any path.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/hedge.hpp"
#include "engine/mixture.hpp"
#include "engine/portfolio.hpp"
#include "engine/sensitivities.hpp"
#include "fourier/scheme_law.hpp"
#include "random/brownian.hpp"
#include "schemes/matched_steps.hpp"
#include "schemes/step_slopes.hpp"

namespace heston_rg::detail {

/// What happens at one knot.
struct Knot {
  struct Observation {
    std::size_t contract;
    std::size_t date;
  };
  std::vector<Observation> observations{};
  std::vector<std::size_t> payments{};  ///< Contracts; only under a random rate.
  bool realises{};                      ///< Some observer needs the spot itself.
};

/// What the planner chooses beyond a Method.
struct Levers {
  int halvings{};  ///< Of every step of the grid of method.n.
  Precision precision = Precision::full;
  bool hedged{};  ///< With these coefficients, or without any to learn them.
  std::vector<double> hedge{};
  bool stretched{};  ///< Draws paths towards rare events, to measure what a sample may miss.
};

struct Simulation {
  /// Every choice of the method is made, with one scheme per variance factor.
  Simulation(std::shared_ptr<const Portfolio> estimated, Method chosen, std::string instruction_set,
             Levers pulled = {});

  /// The steps of one scenario, for terms up to the given one.
  [[nodiscard]] Discretisation discretise(const Scenario& scenario, const Term& finest) const;
  [[nodiscard]] Term term(TermKind kind) const { return {kind, grid.total_steps(), *method.n}; }
  [[nodiscard]] SchemeLaw law(const Scenario& scenario, const std::vector<TermKind>& kinds,
                              double accuracy) const;
  /// With its halvings.
  [[nodiscard]] int n() const { return *method.n << levers.halvings; }
  [[nodiscard]] bool joint() const { return portfolio->dynamics().joint(); }
  [[nodiscard]] const KnotTable& table(std::size_t scenario, std::size_t asset) const {
    return tables[scenario * portfolio->dynamics().asset_count() + asset];
  }
  /// Whether a spot has noise of its own, beside the draws of the processes.
  [[nodiscard]] bool draws_spot() const { return portfolio->realised() && !joint(); }
  /// Whether the steps sum up their moves of mean 0.
  [[nodiscard]] bool sums_shocks() const { return levers.hedged || portfolio->decides(); }
  [[nodiscard]] bool one_step() const { return method.coupling == Coupling::one_step; }
  /// Whether the draws that get no Sobol' dimension come from Latin tiles.
  [[nodiscard]] bool tiled() const;
  /// False if no draw is ever used, so that every path is the same.
  [[nodiscard]] bool random() const;

  std::shared_ptr<const Portfolio> portfolio;
  Method method;
  std::string isa;
  Levers levers;
  const Kernels* kernels;
  Grid grid;
  std::vector<Knot> knots;
  std::vector<Transition> transitions;  ///< Per process; none under MultiAsset.
  std::vector<bool> silent;             ///< Per process: without volatility in any scenario.
  bool jumps{};
  Hedge hedge;
  Mixture mixture;
  Skeleton step_skeleton;
  Skeleton date_skeleton;
  std::vector<KnotTable> tables;  ///< Per scenario and asset.
  Sensitivities sensitivities;    ///< Empty without directions.
  std::vector<double> discounts;  ///< Per scenario and contract, to its payment.
};

/// Whether a backward sweep's tape, for the terms of this order on the grid n, stays within bounds.
bool fits_tape(const Portfolio& portfolio, int nu, int n);

/// The largest n whose finest grid stays within limits::factor_steps, and its tape within bounds.
int largest_allowed_n(const Portfolio& portfolio, int nu);

/// Where each kind of draw takes its Sobol' dimensions.
struct NoiseLayout {
  struct Motion {
    BrownianLayout coarse;
    Dimensions fine{};
  };
  struct Process {
    Motion motion;
    Dimensions gamma, second_normal, uniforms, integral, coin;
  };
  std::vector<Process> processes;
  Motion spot;
  std::vector<Motion> drivers;  ///< Under MultiAsset: the E, then the F, of a Mixing.

  Dimensions excursions, jump_counts, jump_sizes, component;
  std::size_t dimensions{};
};

struct TermSetup {
  TermSetup(std::shared_ptr<const Simulation> whole, TermKind kind);

  /// Of a row of one block.
  [[nodiscard]] std::size_t words() const { return width / simulation->kernels->paths_per_word; }

  std::shared_ptr<const Simulation> simulation;
  Term term;
  std::vector<Discretisation> walks;
  std::vector<MatchedSteps> matched;           ///< Per walk, under MultiAsset.
  std::optional<StepDerivatives> derivatives;  ///< Of the first walk, if there are directions.
  std::size_t tile_span;  ///< The words that share a Latin tile; 0 without tiles.
  NoiseLayout layout;
  std::size_t width;  ///< Paths per block.
  double cost;        ///< Nanoseconds per path on the reference machine: a model, not a reading.
};

}  // namespace heston_rg::detail

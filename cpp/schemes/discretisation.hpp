// A model on a grid: the constants of every step, computed once.
#pragma once

#include <memory>
#include <vector>

#include "grids/grid.hpp"
#include "grids/term.hpp"
#include "heston_rg/method.hpp"
#include "models/dynamics.hpp"
#include "simd/kernels.hpp"

namespace heston_rg::detail {

/// The variance factors of each asset, then the random rate if there is one.
std::vector<const SquareRoot*> processes_of(const Dynamics& dynamics);

/// K(0) of a multifactor process, else 1.
double total_weight(const SquareRoot& process);

/// With K(0) times a, b and sigma: what a step simulates.
Piece inner_piece(const SquareRoot& process, Piece piece);

StepConstants constants_of(const Piece& piece, double h, Transition transition,
                           Quadrature quadrature);

/// The least 4 a / (K(0) sigma^2) before horizon. Ninomiya-Victoir needs at least 1.
double least_degrees(const SquareRoot& process, double horizon);

/// Nearer to 1, the steps that need more than one degree have slopes with heavy tails.
inline constexpr double least_smooth_degrees = 1.25;

struct FactorStep {
  Transition transition{};
  StepConstants constants{};
  double psi{};
  std::shared_ptr<const GammaQuantile> gamma{};  ///< For the exact transitions.
  std::vector<double> half_decays{};             ///< exp(-node h / 2) of a multifactor process.
};

class Discretisation {
 public:
  /// One transition per process, or none under MultiAsset; a piece without volatility takes the
  /// deterministic step.
  Discretisation(const Dynamics& dynamics, Grid grid, const Term& term,
                 const std::vector<Transition>& transitions, Quadrature quadrature);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const FactorStep& step(std::size_t interval, std::size_t level,
                                       std::size_t process) const {
    return steps_[(interval * levels_ + level) * processes_ + process];
  }
  [[nodiscard]] double length(std::size_t interval, std::size_t level) const {
    return lengths_[interval * levels_ + level];
  }
  /// The number of an asset's jumps in one step of a level or, without one, in the whole interval.
  [[nodiscard]] const PoissonLaw& jumps(std::size_t interval, std::optional<std::size_t> level,
                                        std::size_t asset) const {
    return jumps_[(interval * (levels_ + 1) + level.value_or(levels_)) * assets_ + asset];
  }

 private:
  Grid grid_;
  std::size_t levels_;
  std::size_t processes_;
  std::size_t assets_;
  std::vector<FactorStep> steps_;
  std::vector<double> lengths_;
  std::vector<PoissonLaw> jumps_;
};

}  // namespace heston_rg::detail

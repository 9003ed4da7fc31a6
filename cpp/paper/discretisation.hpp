// A model on a grid: the constants of every step, computed once.
#pragma once

#include <memory>
#include <vector>

#include "heston_rg/method.hpp"
#include "paper/grid.hpp"
#include "paper/term.hpp"
#include "process/square_root.hpp"
#include "simd/kernels.hpp"

namespace heston_rg::detail {

StepConstants constants_of(const Piece& piece, double h, Transition transition,
                           Quadrature quadrature);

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
  Discretisation(const SquareRootModel& model, Grid grid, const Term& term,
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

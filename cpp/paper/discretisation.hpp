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

/// The constants of one step of length h, for the maps of section 4.1.
StepConstants constants_of(const Piece& piece, double h, Transition transition,
                           Quadrature quadrature);

/// The Ninomiya-Victoir and the shifted-normal steps need one degree of freedom, 4 a / sigma^2 >=
/// 1, and close to that limit their pathwise derivatives have heavy tails. Below this number of
/// degrees, adjoint Greeks therefore take the absorbed step by default.
inline constexpr double least_smooth_degrees = 1.25;

/// One step of one square-root process.
struct FactorStep {
  Transition transition{};
  StepConstants constants{};
  /// The paper's psi_b(h).
  double psi{};
  std::shared_ptr<const GammaQuantile> gamma{};  ///< The gamma law that an exact step draws from.
  /// The factors exp(-node h / 2) of the map psi_1 (4.14); empty without a kernel.
  std::vector<double> half_decays{};
};

class Discretisation {
 public:
  /// There is one transition for each process, or none for a MultiAsset, which has its own step. A
  /// piece without volatility of variance takes the Ninomiya-Victoir step, which is then exact.
  Discretisation(const SquareRootModel& model, Grid grid, const Term& term,
                 const std::vector<Transition>& transitions, Quadrature quadrature);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] std::size_t levels() const { return levels_; }
  [[nodiscard]] const FactorStep& step(std::size_t interval, std::size_t level,
                                       std::size_t process) const {
    return steps_[(interval * levels_ + level) * processes_ + process];
  }
  [[nodiscard]] double length(std::size_t interval, std::size_t level) const {
    return lengths_[interval * levels_ + level];
  }
  /// The law of the number of an asset's jumps in one step of a level or, if no level is given, in
  /// the whole interval.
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

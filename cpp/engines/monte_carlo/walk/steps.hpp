// A model's steps on the grids of one term: what it computes once, before any path.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "engines/monte_carlo/walk/simulation.hpp"
#include "random/motions.hpp"

namespace heston_rg::detail {

class PathStates;
class Stepper;

/// Hands the first Sobol' dimensions, which are the best, to the draws that matter most.
class Ranking {
 public:
  /// Asks for dimensions for `count` draws of one kind within a path. Their ranks start at
  /// `first_rank` and are `spacing` apart, and lower ranks are served first.
  void want(Dimensions& dimensions, std::size_t count, double first_rank, double spacing);
  /// The same for a motion with `draws` coarse steps, and `fine_draws` more on its finest grid.
  void want(MotionLayout& motion, std::size_t draws, std::size_t fine_draws);
  /// Returns the number of dimensions that it has handed out.
  std::size_t assign(std::size_t most);

 private:
  using Wish = std::pair<double, Dimensions*>;
  std::vector<Wish> wishes_;
};

/// How often one path of a term does each kind of work.
struct StepCounts {
  double drawn_steps{};   ///< The steps of the finest grid, each of which takes new draws.
  double walked_steps{};  ///< The steps of all grids together, in one walk.
  double draw_share{};    ///< Scales the cost of a draw. It is below 1 for draws from a Latin tile.
  double grids{};
  double walks{};
  double sweeps{};  ///< Backward sweeps of the tape: one per strike for adjoint Greeks.
};

class Steps {
 public:
  /// The steps are driven by `motion_count` independent Brownian motions. The simulation must
  /// outlive them.
  Steps(const Simulation& whole, const Term& own, std::size_t motion_count);
  Steps(const Steps&) = delete;
  Steps& operator=(const Steps&) = delete;
  virtual ~Steps() = default;

  /// Makes the stepper of one thread. These steps and both arguments must outlive it.
  [[nodiscard]] virtual std::unique_ptr<Stepper> stepper(PathStates& states,
                                                         Source& source) const = 0;
  /// The modelled nanoseconds of one path's draws and steps.
  [[nodiscard]] virtual double cost(const StepCounts& counts) const = 0;
  /// Asks for Sobol' dimensions for the draws of a path. By default all motions matter alike.
  virtual void want_dimensions(Ranking& ranking);

  const Simulation* simulation;
  Term term;
  std::vector<MotionLayout> motions;
  Dimensions excursions;
  /// Each asset has `level_rows` rows from path_row::levels on. The first `variance_rows` of them
  /// add up to its variance.
  std::size_t level_rows = 1;
  std::size_t variance_rows = 1;
  std::size_t scratch_rows{};
};

}  // namespace heston_rg::detail

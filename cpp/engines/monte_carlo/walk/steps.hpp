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
  /// For `count` draws of one kind within a path. Lower ranks are served first.
  void want(Dimensions& dimensions, std::size_t count, double first_rank, double spacing);
  /// For a motion with so many coarse steps, and so many more steps on its finest grid.
  void want(MotionLayout& motion, std::size_t draws, std::size_t fine_draws);
  /// Returns the number of dimensions that it has handed out.
  std::size_t assign(std::size_t most);

 private:
  using Wish = std::pair<double, Dimensions*>;
  std::vector<Wish> wishes_;
};

/// How often one path of a term does each kind of work.
struct StepCounts {
  double drawn_steps{};   ///< Those of the finest grid.
  double walked_steps{};  ///< Those of all grids, in one walk.
  double draw_share{};    ///< Of the cost of a draw, which is lower if it comes from a Latin tile.
  double grids{};
  double walks{};
  double sweeps{};
};

class Steps {
 public:
  /// For steps that are driven by so many independent Brownian motions. The simulation must outlive
  /// it.
  Steps(const Simulation& whole, const Term& own, std::size_t motion_count);
  Steps(const Steps&) = delete;
  Steps& operator=(const Steps&) = delete;
  virtual ~Steps() = default;

  /// Each thread takes one. All three must outlive it.
  [[nodiscard]] virtual std::unique_ptr<Stepper> stepper(PathStates& states,
                                                         Source& source) const = 0;
  /// The modelled nanoseconds of one path's draws and steps.
  [[nodiscard]] virtual double cost(const StepCounts& counts) const = 0;
  /// By default all motions matter alike.
  virtual void want_dimensions(Ranking& ranking);

  const Simulation* simulation;
  Term term;
  std::vector<MotionLayout> motions;
  Dimensions excursions;
  /// The rows of each asset from path_row::levels on. The first of them add up to its variance.
  std::size_t level_rows = 1;
  std::size_t variance_rows = 1;
  std::size_t scratch_rows{};
};

}  // namespace heston_rg::detail

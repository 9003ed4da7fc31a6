// How a model moves a block of paths. The walker decides which grid takes which step, and calls
// this.
//
// A model that is driven by Brownian motions alone overrides start_paths and advance, and reads its
// normals from motions(). The other functions are for models that draw more than that.
#pragma once

#include "engines/monte_carlo/walk/path_states.hpp"

namespace heston_rg::detail {

class Lean;
class MixtureDraws;

struct Step {
  std::size_t interval{};  ///< Between two knots of the grid.
  std::size_t level{};     ///< 0 for a coarse step, 1 for a part of one, and 2 for a part of that.
  std::size_t coarse{};    ///< The index of the coarse step that it is, or lies in.
  double start{};          ///< Where it starts, as a share of the interval.
  double share{};          ///< Its length, as a share of the interval.
};

class Stepper {
 public:
  Stepper(PathStates& states, Source& source);
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  virtual ~Stepper() = default;

  /// Writes today's levels into the state of grid 0, for every walk.
  virtual void start_paths() = 0;
  /// Moves the state of one grid over a step, in every walk. The leader, if there is one, is a grid
  /// that has already reached the end of this step.
  virtual void advance(const Step& step, std::size_t grid, std::optional<std::size_t> leader) = 0;

  /// Called before the draws of a block, whether that starts today or branches off later.
  virtual void start_block();
  /// Draws for a step. `left` counts the parts of the enclosing step that remain, with this one.
  virtual void draw(const Step& step, std::size_t left, bool is_cut);
  /// These are called before the parts of a step that is cut, after each part, and after the last.
  virtual void open(std::size_t level) { motions_.open(level); }
  virtual void absorb_part(std::size_t level, std::size_t part);
  virtual void close(std::size_t /*level*/) {}

  virtual void start_interval(std::size_t /*interval*/) {}
  virtual void end_interval(std::size_t /*interval*/) {}
  /// Called before payoffs read the spot on a knot, for grid 0 first.
  virtual void reveal_spot(std::size_t /*knot*/, std::size_t /*grid*/) {}
  /// For a payoff that reads extremes: the log of a uniform for each asset, for the step just
  /// taken. A model of several assets must override this, since their extremes are dependent.
  virtual Rows excursions(std::size_t /*walk*/, std::size_t level) {
    return excursions_.value().logs(level);
  }
  /// Null unless paths are drawn from a mixture.
  [[nodiscard]] virtual MixtureDraws* mixture() { return nullptr; }
  /// Null unless the paths can lean.
  [[nodiscard]] virtual const Lean* lean() const { return nullptr; }

 protected:
  [[nodiscard]] PathStates& states() const { return *states_; }
  [[nodiscard]] const TermSetup& setup() const { return states_->setup(); }
  [[nodiscard]] const Simulation& simulation() const { return *setup().simulation; }
  [[nodiscard]] const Valuation& valuation() const { return *simulation().valuation; }
  [[nodiscard]] const Kernels& kernels() const { return *simulation().kernels; }
  [[nodiscard]] Motions& motions() { return motions_; }
  /// Null unless some payoff reads the extremes of a single asset.
  [[nodiscard]] Excursions* excursion_draws() { return excursions_ ? &*excursions_ : nullptr; }

 private:
  PathStates* states_;
  Motions motions_;
  std::optional<Excursions> excursions_;
};

}  // namespace heston_rg::detail

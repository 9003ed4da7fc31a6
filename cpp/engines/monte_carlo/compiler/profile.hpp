// What the engine and the planner know of a payoff.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "engines/monte_carlo/exercise/stages.hpp"
#include "program/analysis/levels.hpp"

namespace heston_rg::detail {

/// A payoff settles into one row per shared control variate, then per strike one row for the payoff
/// and, if it has them, one for that strike's own control.
struct Profile {
  std::vector<double> dates{};        ///< On which it reads the path.
  double maturity{};                  ///< Of its last event; its rows are in money of that date.
  bool continuous{};                  ///< Reads every step of some period.
  double shortest_window = HUGE_VAL;  ///< Of those periods.
  bool realised{};                    ///< Needs the noise itself, and not its variance alone.
  bool extremes{};                    ///< Draws the extremes within steps.
  bool squares_jumps{};
  bool has_transform{};
  double grows_with_spot_until{};  ///< Of a strip; 0 if what is simulated is bounded.
  bool can_be_negative{};
  bool fits_single{};           ///< Nothing in the program forbids single precision.
  bool is_strip{};              ///< Options, which conditioning leaves smooth.
  bool sums_strips{};           ///< They are on more than one underlying.
  bool can_jump{};              ///< What is simulated may be no continuous function of the path.
  bool smooths_jumps{};         ///< It is one only thanks to the spot's own noise.
  bool knocks{};                ///< It weighs paths by their chance of avoiding a level.
  double order = 2;             ///< The weak order of the plain scheme on this payoff.
  std::vector<Stage> stages{};  ///< Of a contract with rights.
  std::size_t state_rows{};
  std::size_t scratch_rows{};
  std::size_t controls{};
  bool own_controls{};
  /// Per strike, the size of the payoff's changes; 0 if it is certain. Empty entries are unknown.
  std::vector<std::optional<double>> scales{};
  std::vector<double> remote_jumps{};  ///< Per strike, on events that a sample may miss.
  std::optional<double> notional{};    ///< Its size in money, if the contract states one.
  std::vector<SpotLevel> levels{};
  std::size_t least_width{};  ///< Paths per block below which it is slow.
  double cost{};              ///< Nanoseconds per path, roughly.
  double step_cost{};
  double taped_rows{};  ///< For a backward sweep: on its dates, and at each step.
  double taped_step_rows{};
  double transforms{};   ///< Values of a transform that its means take.
  double stretches{};    ///< As KnownMeans counts them.
  double summed_puts{};  ///< In the mean of one control, where their errors add up.

  [[nodiscard]] std::size_t strikes() const { return scales.size(); }
  [[nodiscard]] std::size_t payoff_row(std::size_t strike) const {
    return controls + strike * (own_controls ? 2 : 1);
  }
  [[nodiscard]] std::size_t rows() const { return payoff_row(strikes()); }
};

}  // namespace heston_rg::detail

// What the engine and the accuracy loop know of a payoff: what it reads, its size and its cost.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "engines/monte_carlo/compiler/code.hpp"
#include "engines/monte_carlo/controls/control_set.hpp"
#include "engines/monte_carlo/exercise/stages.hpp"
#include "program/analysis/levels.hpp"

namespace heston_rg::detail {

/// A payoff settles into one row per shared control variate, then per strike one row for the payoff
/// and, if it has them, one for that strike's own control.
struct Profile {
  std::vector<double> dates{};        ///< The dates on which it reads the path.
  double maturity{};                  ///< The last event's date. Rows are in money of that date.
  bool continuous{};                  ///< It reads every step of some period.
  double shortest_window = HUGE_VAL;  ///< The length of the shortest such period.
  bool realised{};       ///< It needs the spot's own noise, and not only the variance of that.
  bool extremes{};       ///< It needs the highest or lowest spot within each step.
  bool squares_jumps{};  ///< It reads the quadratic variation, which includes squared jumps.
  bool has_transform{};  ///< Its whole price has a Fourier formula.
  /// For a strip of options: the last date with whose spot the simulated payoff grows without
  /// bound, or 0 if it is bounded.
  double grows_with_spot_until{};
  bool can_be_negative{};
  bool fits_single{};           ///< Nothing in the program forbids single precision.
  bool is_strip{};              ///< It is a sum of options, which Black's formula can smooth.
  bool sums_strips{};           ///< Those options are on more than one underlying.
  bool can_jump{};              ///< What is simulated may be discontinuous in the path.
  bool smooths_jumps{};         ///< A discontinuity has been averaged over the spot's own noise.
  bool knocks{};                ///< It weighs paths by their chance of avoiding a level.
  double order = 2;             ///< The weak order of the plain scheme on this payoff.
  std::vector<Stage> stages{};  ///< Empty unless the contract has rights.
  std::size_t state_rows{};
  std::size_t scratch_rows{};
  std::size_t controls{};
  bool own_controls{};
  /// Per strike, the size of the payoff's changes; 0 if it is certain. Empty entries are unknown.
  std::vector<std::optional<double>> scales{};
  /// Per strike, how far the payoff jumps on events that a sample may miss.
  std::vector<double> remote_jumps{};
  std::optional<double> notional{};  ///< Its size in money, if the contract states one.
  std::vector<SpotLevel> levels{};
  std::vector<std::array<double, 4>> deferrals{};  ///< The numbers of each Op::deferral.
  std::size_t least_width{};  ///< It is slow on blocks of fewer paths than this.
  double cost{};              ///< Nanoseconds per path, roughly, for all its dates.
  double step_cost{};         ///< Nanoseconds per path for each step that it watches.
  double taped_rows{};        ///< The rows that its dates put on the tape of a backward sweep.
  double taped_step_rows{};   ///< The rows that each step puts there.
  double transforms{};        ///< KnownMeans::transforms of its controls and known parts.
  double stretches{};         ///< KnownMeans::stretches of the same.
  double summed_puts{};       ///< The number of puts whose errors add up in one control's mean.

  [[nodiscard]] std::size_t strikes() const { return scales.size(); }
  [[nodiscard]] std::size_t payoff_row(std::size_t strike) const {
    return controls + strike * (own_controls ? 2 : 1);
  }
  [[nodiscard]] std::size_t rows() const { return payoff_row(strikes()); }
};

// A profile is filled in by the functions below, in their order, as the passes go along.

/// What the terms alone tell. The levels of the spot are read off `written`, and the rest off
/// `sheet`, which is in canonical form.
Profile describe_terms(const TermSheet& written, const TermSheet& sheet, const Process& today);

/// The scales and the notional of a sum of options, from their slopes and strikes.
void describe_strips(Profile& profile, const StripSum& options, const Process& today,
                     const Reduction& reduction);
/// The scales and the remote jumps of any other program, from its values on stylised paths.
void describe_program(Profile& profile, const TermSheet& sheet, const Process& today,
                      const Reduction& reduction);

/// What the code reads of a path, and what it costs. The profile must already know its rows.
void describe_code(Profile& profile, const Code& code, const KnownMeans& means);

/// Adds the stages of a contract with rights, each with a network of so many units.
void describe_stages(Profile& profile, std::vector<Stage> stages, std::size_t units);

}  // namespace heston_rg::detail

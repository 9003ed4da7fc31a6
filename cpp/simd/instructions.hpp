// The operations of payoff programs, and the form in which the interpreter runs them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace heston_rg::detail {

class Process;

/// x, y and z are an operation's inputs. A condition is 1 or 0.
enum class Op : std::uint8_t {
  // Stored programs hold these codes: never change one.
  constant = 0,
  spot = 1,
  variance = 2,
  lowest = 3,  ///< This and the next five watch the path from a start to their date.
  highest = 4,
  average = 5,
  log_average = 6,
  realised_variance = 7,
  touch = 8,  ///< 1 paid when the spot first leaves a corridor, and kept in the bank since.
  add = 16,
  subtract = 17,
  multiply = 18,
  divide = 19,
  maximum = 20,
  minimum = 21,
  exp = 22,
  log = 23,
  sqrt = 24,
  abs = 25,
  less = 26,
  less_equal = 27,
  equal = 28,
  both = 29,
  either = 30,
  negate = 31,
  where = 32,
  alternate = 33,  ///< (-1)^x, which is NaN unless x is whole.

  // The remaining operations are made only by passes and are never stored, so their codes may
  // change.
  weigh = 64,  ///< x y, and 0 where x is 0 whatever y is.
  cancel,      ///< x - y, and 0 where that is below z |y| in size.
  checked,     ///< x, which must be finite.
  normal_cdf,
  normal_quantile,
  copy,

  // Like spot and variance, each of these gives x + weight times what it observes.
  spot_today,
  /// The log spot is its conditional mean plus the noise. That mean, and the conditional variance,
  /// are taken given the variance path.
  log_spot,
  conditional_mean,
  conditional_variance,
  noise,  ///< The log spot less its conditional mean.
  quadratic_variation,
  smoothed_quadratic_variation,  ///< The squared jumps are replaced by their mean.
  common_motion,  ///< With several assets: a Brownian motion that is independent of every variance.
  common_loading,  ///< The covariance of the log spot with it, given the variance paths.
  cash_dividend,
  log_growth,      ///< The log of the martingale that the spot is, once its carry is taken out.
  variance_shock,  ///< The sum of the variance's moves of mean 0.
  process,         ///< One row of the variance factors, the random rate, and a kernel's state.
  discount,

  stay_chance,  ///< That the spot stays in a corridor between a start and its date.

  // Running values. The instruction at the start date sets their rows, and each step updates them.
  running_extreme,
  running_spot_integral,
  running_log_integral,
  running_mean_integral,      ///< The integral of the log spot's conditional mean.
  running_integral_variance,  ///< The conditional variance of the log spot's integral.
  running_survival,
  until,  ///< The running value x at this date.

  part,  ///< One row of x.
  /// Takes the state x of one-step survival through one more date, on which the spot must be inside
  /// a corridor. Its levels may be moved, in logs, by y and z, or the only one by y.
  survive,
  /// For a normal with mean x and variance y: its deviation, the inverse of that, and E[exp].
  lognormal,
  /// Black's formula for an option on z + exp(normal), given the normal's mean x and its rows y
  /// from `lognormal`.
  black,
  waves,     ///< E[cos] and E[sin] of multiples of a normal with mean x and variance y.
  record,    ///< Adds the spot and the variance at this date to the table x.
  call,      ///< The caller's own payoff of the table x.
  post,      ///< Writes y to one row of the table x.
  ledger,    ///< The table in which a contract with rights keeps its accounts.
  decide,    ///< Passes one stage of the ledger x.
  deferral,  ///< One of the two numbers of a Deferral.
};

/// The rows of the operations that have several.
namespace row_of {
enum Running : std::uint8_t { value, previous, running_count };
enum Bridge : std::uint8_t { stay = 0, last_log_spot, last_integral, paid, bridge_count };
enum Touch : std::uint8_t { last_log_discount = bridge_count, log_share, touch_count };
/// The hedged offset is the offset less the last move of a level, so a hedge can take the levels as
/// fixed.
enum Survivor : std::uint8_t {
  survival,
  offset,
  seen_variance,
  seen_noise,
  hedged_offset,
  survivor_count
};
enum Lognormal : std::uint8_t { deviation, inverse_deviation, forward, lognormal_count };
}  // namespace row_of

inline constexpr std::size_t waves_per_band = 4;
/// The log of a level or strike that is never reached; finite, so that no formula needs a branch.
inline constexpr double no_level = 1e12;

/// Where a value lives. State lasts from date to date; scratch rows are shared by all programs.
enum class Bank : std::uint8_t { state, scratch, number };

struct Operand {
  Bank bank = Bank::number;
  std::uint32_t row{};
};

struct Instruction {
  Op op{};
  Operand out{};
  std::array<Operand, 3> inputs{};
  /// Input i is numbers[i] if its bank is `number`. program/graph.hpp says what else they hold.
  std::array<double, 4> numbers{};
  std::uint16_t asset{};  ///< Whose path it reads.
};

/// A block of one asset's paths at one time. With several assets there is an array of these.
///
/// The log spot is carry + log_spot. For a single asset log_spot = mean + noise, where given the
/// variance path the noise is normal with the variance in `variance`.
struct PathRows {
  std::size_t n{};
  double spot_today{};
  double elapsed{};  ///< The time by which theta's bump has aged every date.
  double time{};
  double step{};  ///< The length of the step just taken.
  double carry{};
  double log_discount{};    ///< The log of the deterministic discount factor.
  double variance_slope{};  ///< How much the variance rises with the log spot.
  /// A floor on the variance of a bridge, which keeps the slopes of its chance of staying bounded.
  double least_step_variance{};
  std::size_t slope_period{};   ///< The period of the horizon that variance_slope was taken from.
  double jump_variance_rate{};  ///< The mean of the squared log jumps, per year.
  double jump_drift{};          ///< The jumps' compensator, per year.
  const Process* model{};       ///< No kernel reads it.
  const double* cash_dividends{};  ///< This is no row: it holds one amount for each dividend.
  const double* variance_shock{};
  const double* mean{};
  const double* variance{};
  const double* noise{};
  const double* log_spot{};
  const double* integral{};       ///< The integral of the spot's variance.
  const double* rate_integral{};  ///< Null without a random rate.
  const double* jump{};           ///< The part of log_spot that came at the end of the step.
  const double* excursion{};      ///< The log of a uniform, for the extremes within the step.
  const double* jump_squares{};   ///< The sum of the squared log jumps.
  const double* common_motion{};
  const double* common_loading{};
  /// For a hedge: what the common motion has added since the last date.
  const double* common_noise{};
  const double* factors{};  ///< One row per variance factor.
  std::size_t factor_count{};
  /// exp(shared_carry + log_spot), computed once for all programs and all bumps of the carry.
  double* shared_spot{};
  double shared_carry{};
  bool has_shared_spot{};
};

/// The inputs of an Op::survive. Each may be null.
struct SurvivorInputs {
  const double* before{};
  const double* first_move{};
  const double* second_move{};
};

/// The first rows of the state and of the scratch bank.
using Banks = std::array<double*, 2>;

}  // namespace heston_rg::detail

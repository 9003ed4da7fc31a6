// A contract as the engine sees it: an observer of blocks of paths.
//
// A payoff is immutable; what it remembers of a block lives in rows that the engine lends it. It
// settles into one row per shared control variate, then per strike one row for the payoff and, if
// it has them, one for that strike's own control.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "fourier/law.hpp"
#include "heston_rg/contracts.hpp"
#include "simd/rows.hpp"

namespace heston_rg::detail {

/// The forms of variance reduction in use.
struct Reduction {
  bool conditioning{};
  bool controls{};
  bool parity{};   ///< Simulate the put, whose payoff is bounded, in place of a call.
  double power{};  ///< The highest power of the spot whose tail is light enough for a control.
  std::size_t wave_bands = 1;  ///< For options on one sum of logs; more for a peaked law.
};

struct Setting {
  const Dynamics* dynamics{};
  /// The model before any bump. It alone shapes a payoff's rows, so that bumps can be subtracted.
  const Dynamics* today{};
  double elapsed{};
  Reduction reduction{};
};

/// A block of paths at one time. log S = carry + log_spot, and log_spot = mean + noise, where given
/// the variance path the noise is normal with the variance named here.
struct Path {
  static constexpr std::size_t scratch_rows = 4;

  const Kernels* kernels{};
  std::size_t n{};
  double time{};
  double step{};  ///< The length of the step just taken.
  double carry{};
  double carry_before{};  ///< Before that step.
  double log_discount{};  ///< Of the deterministic rate.
  const double* mean{};
  const double* variance{};
  const double* noise{};
  const double* log_spot{};
  const double* integral{};       ///< Of the spot's variance.
  const double* rate_integral{};  ///< Null without a random rate.
  const double* jump{};           ///< The part of log_spot that came at the end of the step.
  Rows factors{};                 ///< The variance factors.
  std::size_t factor_count{};
  Rows scratch{};
  double* growth_row{};
  mutable bool has_growth{};
  bool wants_controls = true;  ///< If not, settling may leave the shared controls' rows unwritten.

  /// exp(log_spot), computed once for all observers.
  [[nodiscard]] const double* growth() const {
    if (!has_growth) kernels->exp(growth_row, 1, log_spot, 0, n);
    has_growth = true;
    return growth_row;
  }
};

/// What a payoff needs and gives.
struct Profile {
  std::vector<double> dates{};
  double maturity{};
  double payment{};
  bool continuous{};  ///< Observes every step until maturity.
  bool realised{};    ///< Needs the noise itself, and not its variance alone.
  bool has_transform{};
  bool unbounded{};  ///< What is simulated grows like the spot.
  bool can_be_negative{};
  double order = 2;  ///< The weak order of the plain scheme on this payoff.
  /// How many times more than a put's it feels an error in a rough model's kernel, for its scale.
  double kernel_sensitivity = 3;
  std::size_t state_rows{};
  std::size_t controls{};
  bool own_controls{};
  /// Per strike, the size of the payoff's changes; 0 if it is certain. Empty entries are unknown.
  std::vector<std::optional<double>> scales{};
  std::size_t least_width{};  ///< Paths per block below which it is slow.
  double cost{};              ///< Nanoseconds per path, roughly.
  double step_cost{};
  double transforms{};  ///< Values of a transform that its means take.

  [[nodiscard]] std::size_t strikes() const { return scales.size(); }
  [[nodiscard]] std::size_t payoff_row(std::size_t strike) const {
    return controls + strike * (own_controls ? 2 : 1);
  }
  [[nodiscard]] std::size_t rows() const { return payoff_row(strikes()); }
};

/// What a law says of each settled row: a control's mean, or the known part of a price that its
/// payoff row leaves out.
struct Means {
  std::vector<double> values{};
  std::vector<double> errors{};
};

class Payoff {
 public:
  Payoff() = default;
  Payoff(const Payoff&) = delete;
  Payoff& operator=(const Payoff&) = delete;
  Payoff(Payoff&&) = delete;
  Payoff& operator=(Payoff&&) = delete;
  virtual ~Payoff() = default;

  [[nodiscard]] const Profile& profile() const { return profile_; }

  /// The state starts as zeros.
  virtual void start(const Path& /*path*/, Rows /*state*/) const {}
  virtual void step(const Path& /*path*/, Rows /*state*/) const {}
  virtual void observe(std::size_t /*date*/, const Path& /*path*/, Rows /*state*/) const {}
  /// Writes values at the payment date; of path it may use kernels, n and scratch.
  virtual void settle(const Path& path, Rows state, Rows out) const = 0;

  [[nodiscard]] Means means(const Law& law) const;
  /// The whole price per strike, if the profile has a transform.
  [[nodiscard]] virtual PutPrices exact(const Law& /*law*/) const { return {}; }

 protected:
  virtual void fill_means(const Law& /*law*/, Means& /*means*/) const {}
  /// Takes count rows of the state, and returns the first.
  std::size_t reserve(std::size_t count);
  void set_dates(std::vector<double> dates, double maturity, const Setting& setting);
  void set_strikes(std::span<const double> strikes, double forward, double deviation);

  Profile profile_;
};

std::unique_ptr<Payoff> make_payoff(const Contract& contract, const Setting& setting);

/// +1 for a call, -1 for a put.
inline double side_of(Kind kind) { return kind == Kind::call ? 1 : -1; }

/// out = weight max(side (underlying - strike), 0)
void vanilla(const Path& path, double* out, double side, const double* underlying, double strike,
             double weight = 1);

/// The typical move of the log spot by a date, and no less than a jump.
double typical_move(const Dynamics& dynamics, double date);

/// Values of a transform that one strip of puts takes, roughly.
inline constexpr double transforms_per_strip = 150;

}  // namespace heston_rg::detail

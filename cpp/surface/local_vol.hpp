// The local volatility of a surface, as a function of time and of k = log(strike / forward).
//
// Its log is a cubic B-spline in asinh(k / width), where the width grows with the root of time from
// the first expiry on. Each expiry has a row of coefficients for the period that it ends. Around
// the expiry they pass linearly into the next row, in as much time as the shorter period has.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace heston_rg::detail {

struct LocalVol {
  std::vector<double> expiries{};
  double yearly_width{};  ///< The width at a time of one year.
  double first_knot{};    ///< The centre of the first B-spline.
  double knot_spacing{};
  std::vector<double> coefficients{};

  [[nodiscard]] std::size_t knots() const { return coefficients.size() / expiries.size(); }

  /// The rows that count at a time: the first, and with this share the next.
  struct Rows {
    std::size_t first{};
    double share{};
  };
  [[nodiscard]] Rows rows_at(double time) const;

  /// The coefficients of a row that count at one point. Beyond the knots the outermost one repeats,
  /// so the volatility levels off.
  struct Basis {
    std::array<std::size_t, 4> knots{};
    std::array<double, 4> weights{};
  };
  [[nodiscard]] Basis basis_at(double time, double log_strike) const;

  [[nodiscard]] double log_at(Rows rows, const Basis& basis) const;
  void logs_at(double time, std::span<const double> log_strikes, std::span<double> out) const;

  /// The times from 0 to the horizon at which a solver ends its steps. They include every expiry
  /// and the given times, and are at most `log_step` apart in the log of time. A ramp's half takes
  /// at least `least_steps`.
  [[nodiscard]] std::vector<double> step_ends(double horizon, double log_step, int least_steps,
                                              std::vector<double> further = {}) const;

 private:
  [[nodiscard]] double half_ramp(std::size_t expiry) const;
};

}  // namespace heston_rg::detail

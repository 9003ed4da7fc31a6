// The factor L(t, S) on the spot's volatility, as the engines read it. It is linear in time and in
// the log spot between its nodes, and constant outside them.
#pragma once

#include <span>
#include <vector>

namespace heston_rg::detail {

inline constexpr double least_leverage = 1e-4;
inline constexpr double most_leverage = 1e4;

/// Where a point lies among increasing nodes: `share` of the way from node `index` to the next.
/// Outside the nodes it is the nearest one, with a share of 0.
struct Between {
  std::size_t index{};
  double share{};
};
Between between(std::span<const double> nodes, double point);

class LeverageTable {
 public:
  /// The values go by time, and then by spot.
  LeverageTable(std::vector<double> times, std::vector<double> log_spots,
                std::vector<double> values);

  [[nodiscard]] const std::vector<double>& times() const { return times_; }
  [[nodiscard]] const std::vector<double>& log_spots() const { return log_spots_; }
  [[nodiscard]] const std::vector<double>& values() const { return values_; }

  [[nodiscard]] double at(double time, double log_spot) const;
  /// The root of the mean square over a time, at each node. Held for that time, it gives the spot
  /// the variance that L itself would.
  void over(double start, double end, std::vector<double>& out) const;
  /// The transpose of `over`: adds to each value's entry the derivative by that value, given the
  /// derivatives by the logs of those roots.
  void add_slopes(double start, double end, std::span<const double> by_log_roots,
                  std::span<double> by_values) const;

  /// The table once some time has passed. Its nodes keep their places in the calendar.
  [[nodiscard]] LeverageTable aged(double elapsed) const;

 private:
  [[nodiscard]] const double* row(std::size_t index) const {
    return &values_[index * log_spots_.size()];
  }
  /// A stretch of time in which L is linear, as the shares of two rows at its ends.
  struct Stretch {
    std::size_t early_row;
    std::size_t late_row;
    double first_share;
    double last_share;
    double length;
  };
  /// The part of [start, end] that follows `passed` of the times.
  [[nodiscard]] Stretch stretch(std::size_t passed, double start, double end) const;
  [[nodiscard]] std::size_t passed_by(double time) const;
  void add_squares(const Stretch& part, double* sums) const;

  std::vector<double> times_;
  std::vector<double> log_spots_;
  std::vector<double> values_;
  std::vector<double> squares_;  // Shaped as the values: the integral of L^2 from the first time.
};

}  // namespace heston_rg::detail

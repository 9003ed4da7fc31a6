// The coarse grid: every date is a knot, and each interval between knots is cut into equal steps.
#pragma once

#include <cstddef>
#include <vector>

namespace heston_rg::detail {

class Grid {
 public:
  /// Steps are at most the last date over n. Dates need no order, and may repeat.
  Grid(std::vector<double> dates, int n, int halvings = 0);

  /// The same steps once `elapsed` has passed; it must be less than the first interval.
  [[nodiscard]] Grid aged(double elapsed) const;

  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }
  [[nodiscard]] std::size_t intervals() const { return steps_.size(); }
  [[nodiscard]] std::size_t steps(std::size_t interval) const { return steps_[interval]; }
  [[nodiscard]] std::size_t total_steps() const { return total_steps_; }
  [[nodiscard]] double step_length(std::size_t interval) const;

  /// The index of the knot nearest to a date.
  [[nodiscard]] std::size_t knot_of(double date) const;
  /// The largest n that gives these steps.
  [[nodiscard]] int largest_n() const;
  /// The sum of h^(order + 1) over the steps, to which a bias of that order is proportional.
  [[nodiscard]] double error_weight(double order) const;

 private:
  std::vector<double> knots_{0.0};
  std::vector<std::size_t> steps_;
  std::size_t total_steps_{};
};

/// A date once `elapsed` has passed. Today's observations stay today's.
inline double aged(double date, double elapsed) { return date > 0 ? date - elapsed : 0; }

}  // namespace heston_rg::detail

// The coarse grid, Pi^0 in section 4.1. The paper's has n equal steps. Here every date of a
// contract and every parameter break is a knot, and each interval between knots is cut into equal
// steps, so steps of different intervals may differ in length. A graded grid has shorter steps near
// today.
#pragma once

#include <cstddef>
#include <vector>

namespace heston_rg::detail {

class Grid {
 public:
  /// No step is longer than the last date over n, and each is then halved `halvings` times. The
  /// dates may come in any order, and may repeat. Early knots make it a graded grid.
  Grid(std::vector<double> dates, int n, int halvings = 0,
       const std::vector<double>& early_knots = {});

  /// The grid with the same numbers of steps once `elapsed` has passed, as theta needs it. That
  /// time must end before the first date. Early knots before that date move in proportion.
  [[nodiscard]] Grid aged(double elapsed) const;

  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }
  [[nodiscard]] std::size_t intervals() const { return steps_.size(); }
  [[nodiscard]] std::size_t steps(std::size_t interval) const { return steps_[interval]; }
  [[nodiscard]] std::size_t total_steps() const { return total_steps_; }
  [[nodiscard]] double step_length(std::size_t interval) const;
  [[nodiscard]] double middle(std::size_t interval) const {
    return (knots_[interval] + knots_[interval + 1]) / 2;
  }

  /// The index of the knot nearest to a date.
  [[nodiscard]] std::size_t knot_of(double date) const;
  /// The largest n that gives these steps.
  [[nodiscard]] int largest_n() const;
  /// The sum of h^(order + 1) over the steps, to which a bias of that order is proportional.
  [[nodiscard]] double error_weight(double order) const;

 private:
  /// The share of the n steps that an interval is due.
  [[nodiscard]] double share_of(double start, double end, double horizon) const;

  bool is_graded_;
  double first_date_{};
  std::vector<double> knots_{0.0};
  std::vector<std::size_t> steps_;
  std::size_t total_steps_{};
};

/// A date once `elapsed` has passed. Today's observations stay today's.
inline double aged(double date, double elapsed) { return date > 0 ? date - elapsed : 0; }

}  // namespace heston_rg::detail

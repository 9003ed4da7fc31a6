#include "paper/grid.hpp"

#include <algorithm>
#include <cmath>

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// Dates that differ by rounding alone are one knot, and rounding must not add a step. The first
// bound is relative to the horizon, and the second to an interval's number of steps.
constexpr double same_date = 1e-13;
constexpr double slack = 1e-9;
constexpr double grading = 0.4;

}  // namespace

Grid::Grid(std::vector<double> dates, int n, int halvings, const std::vector<double>& early_knots)
    : is_graded_(!early_knots.empty()) {
  std::ranges::sort(dates);
  const double horizon = dates.back();
  first_date_ = *std::upper_bound(dates.begin(), dates.end() - 1, same_date * horizon);
  dates.insert(dates.end(), early_knots.begin(), early_knots.end());
  std::ranges::sort(dates);
  for (const double date : dates) {
    const double length = date - knots_.back();
    if (length <= same_date * horizon) continue;
    steps_.push_back(static_cast<std::size_t>(
        std::ceil(share_of(knots_.back(), date, horizon) * n * (1 - slack))));
    steps_.back() <<= static_cast<unsigned>(halvings);
    total_steps_ += steps_.back();
    knots_.push_back(date);
  }
}

// Graded steps are even in the power `grading` of time, until those would be longer than even
// steps.
double Grid::share_of(double start, double end, double horizon) const {
  const double even = (end - start) / horizon;
  if (!is_graded_) return even;
  return std::max(even, std::pow(end / horizon, grading) - std::pow(start / horizon, grading));
}

Grid Grid::aged(double elapsed) const {
  Grid result = *this;
  for (double& knot : result.knots_)
    knot = knot < first_date_ ? knot * (1 - elapsed / first_date_) : detail::aged(knot, elapsed);
  return result;
}

double Grid::step_length(std::size_t interval) const {
  return (knots_[interval + 1] - knots_[interval]) / static_cast<double>(steps_[interval]);
}

std::size_t Grid::knot_of(double date) const {
  const auto after = std::lower_bound(knots_.begin() + 1, knots_.end() - 1, date);
  const auto index = static_cast<std::size_t>(after - knots_.begin());
  return date - knots_[index - 1] < knots_[index] - date ? index - 1 : index;
}

int Grid::largest_n() const {
  double largest = 0;
  for (std::size_t i = 0; i < intervals(); ++i) {
    largest = std::max(largest, share_of(knots_[i], knots_[i + 1], knots_.back()) /
                                    static_cast<double>(steps_[i]));
  }
  return static_cast<int>(std::min<double>((1 + slack / 2) / largest, limits::n));
}

double Grid::error_weight(double order) const {
  double sum = 0;
  for (std::size_t i = 0; i < intervals(); ++i) {
    sum += static_cast<double>(steps_[i]) * std::pow(step_length(i) / knots_.back(), order + 1);
  }
  return sum;
}

}  // namespace heston_rg::detail

#include "process/leverage.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

Between between(std::span<const double> nodes, double point) {
  const auto next =
      static_cast<std::size_t>(std::ranges::upper_bound(nodes, point) - nodes.begin());
  if (next == 0 || next == nodes.size()) return {std::max<std::size_t>(next, 1) - 1, 0};
  return {next - 1, (point - nodes[next - 1]) / (nodes[next] - nodes[next - 1])};
}

LeverageTable::LeverageTable(std::vector<double> times, std::vector<double> log_spots,
                             std::vector<double> values)
    : times_(std::move(times)),
      log_spots_(std::move(log_spots)),
      values_(std::move(values)),
      squares_(values_.size()) {
  const std::size_t width = log_spots_.size();
  for (std::size_t i = 1; i < times_.size(); ++i) {
    std::copy_n(&squares_[(i - 1) * width], width, &squares_[i * width]);
    add_squares({i - 1, i, 0, 1, times_[i] - times_[i - 1]}, &squares_[i * width]);
  }
}

double LeverageTable::at(double time, double log_spot) const {
  const Between when = between(times_, time);
  const Between where = between(log_spots_, log_spot);
  const auto in_row = [&](std::size_t index) {
    const double* own = row(index) + where.index;
    return where.share > 0 ? std::lerp(own[0], own[1], where.share) : own[0];
  };
  return when.share > 0 ? std::lerp(in_row(when.index), in_row(when.index + 1), when.share)
                        : in_row(when.index);
}

std::size_t LeverageTable::passed_by(double time) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(times_, time) - times_.begin());
}

LeverageTable::Stretch LeverageTable::stretch(std::size_t passed, double start, double end) const {
  const std::size_t early = std::max<std::size_t>(passed, 1) - 1;
  const std::size_t late = std::min(passed, times_.size() - 1);
  if (passed > 0) start = std::max(start, times_[early]);
  if (passed < times_.size()) end = std::min(end, times_[late]);
  if (early == late) return {early, late, 0, 0, end - start};
  const double span = times_[late] - times_[early];
  return {early, late, (start - times_[early]) / span, (end - times_[early]) / span, end - start};
}

void LeverageTable::add_squares(const Stretch& part, double* sums) const {
  const double* early = row(part.early_row);
  const double* late = row(part.late_row);
  const double first_share = part.first_share;
  const double last_share = part.last_share;
  const double third = part.length / 3;
  for (std::size_t j = 0, width = log_spots_.size(); j < width; ++j) {
    const double first = early[j] + first_share * (late[j] - early[j]);
    const double last = early[j] + last_share * (late[j] - early[j]);
    sums[j] += third * (first * (first + last) + last * last);
  }
}

void LeverageTable::over(double start, double end, std::vector<double>& out) const {
  const std::size_t width = log_spots_.size();
  const std::size_t first = passed_by(start);
  const std::size_t last = passed_by(end);
  out.assign(width, 0);
  if (first == last) {
    Stretch whole = stretch(first, start, end);
    whole.length = 1;
    add_squares(whole, out.data());
    for (double& square : out) square = std::sqrt(square);
    return;
  }
  for (std::size_t j = 0; j < width; ++j)
    out[j] = squares_[(last - 1) * width + j] - squares_[first * width + j];
  add_squares(stretch(first, start, end), out.data());
  add_squares(stretch(last, start, end), out.data());
  // Rounding in the running integral could hide a small leverage that follows a large one.
  const double per_year = 1 / (end - start);
  for (double& square : out)
    square = std::sqrt(std::max(square * per_year, least_leverage * least_leverage));
}

void LeverageTable::add_slopes(double start, double end, std::span<const double> by_log_roots,
                               std::span<double> by_values) const {
  const std::size_t width = log_spots_.size();
  std::vector<double> weights;
  over(start, end, weights);
  for (std::size_t j = 0; j < width; ++j)
    weights[j] = by_log_roots[j] / (weights[j] * weights[j] * (end - start));
  for (std::size_t passed = passed_by(start), last = passed_by(end); passed <= last; ++passed) {
    const auto [early, late, from, to, length] = stretch(passed, start, end);
    // The means over the stretch of the later row's share, and of its square.
    const double share = (from + to) / 2;
    const double square = (from * (from + to) + to * to) / 3;
    for (std::size_t j = 0; j < width; ++j) {
      const double rise = row(late)[j] - row(early)[j];
      const double by_late = length * weights[j] * (share * row(early)[j] + square * rise);
      by_values[late * width + j] += by_late;
      by_values[early * width + j] +=
          length * weights[j] * (row(early)[j] + share * rise) - by_late;
    }
  }
}

LeverageTable LeverageTable::aged(double elapsed) const {
  LeverageTable result = *this;
  for (double& time : result.times_) time -= elapsed;
  return result;
}

}  // namespace heston_rg::detail

#include "models/local_vol/lamperti_table.hpp"

#include <algorithm>
#include <cmath>

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t buckets_per_octave = std::size_t{1} << bucket_bits;
constexpr double most_octaves = 12;
static_assert((limits::leverage_spots + 2) * cell_of::count <= UINT16_MAX);

/// The mean of 1 / L over a cell in which L is linear.
double mean_inverse(double first, double last) {
  const double per_sum = 1 / (first + last);
  const double tilt = (last - first) * per_sum;
  if (std::abs(tilt) > 0.03) return std::log(last / first) / (last - first);
  const double square = tilt * tilt;
  return 2 * per_sum * (1 + square * (1.0 / 3 + square * (1.0 / 5 + square / 7)));
}

}  // namespace

void LampertiTable::build(const LeverageTable& leverage, double start, double end, double origin,
                          bool is_single) {
  const std::vector<double>& log_spots = leverage.log_spots();
  const std::size_t count = log_spots.size();
  std::vector<double> values;
  leverage.over(start, end, values);
  doubles_.resize((count + 2) * cell_of::count);
  // The cell that starts at node j comes after the one below all nodes.
  const auto cell = [&](std::size_t node) { return &doubles_[(node + 1) * cell_of::count]; };
  double coordinate = 0;
  for (std::size_t j = 0; j < count; ++j) {
    const std::size_t next = std::min(j + 1, count - 1);
    const double length = log_spots[next] - log_spots[j];
    cell(j)[cell_of::log_spot] = log_spots[j] - origin;
    cell(j)[cell_of::coordinate] = coordinate;
    cell(j)[cell_of::leverage] = values[j];
    cell(j)[cell_of::slope] = next > j ? (values[next] - values[j]) / length : 0;
    coordinate += length * mean_inverse(values[j], values[next]);
  }
  const std::size_t near = between(log_spots, origin).index;
  const double centre =
      cell(near)[cell_of::coordinate] - cell(near)[cell_of::log_spot] / values[near];
  for (std::size_t j = 0; j < count; ++j) cell(j)[cell_of::coordinate] -= centre;
  std::copy_n(cell(0), cell_of::count, doubles_.data());
  doubles_[cell_of::slope] = 0;
  std::fill_n(cell(count), cell_of::count, HUGE_VAL);

  by_log_spot_.fill(doubles_, cell_of::log_spot);
  by_coordinate_.fill(doubles_, cell_of::coordinate);
  floats_.clear();
  if (is_single) floats_.assign(doubles_.begin(), doubles_.end());
}

// Next to 0 a bucket is as long as the shortest cell, and further out they grow with the distance.
void LampertiTable::Buckets::fill(const std::vector<double>& cells, cell_of::Number axis) {
  const std::size_t last = cells.size() / cell_of::count - 2;
  const auto start_of = [&](std::size_t cell) { return cells[cell * cell_of::count + axis]; };
  const double extent = std::max({-start_of(1), start_of(last), 1e-6});
  double shortest = extent;
  for (std::size_t cell = 1; cell < last; ++cell)
    shortest = std::min(shortest, start_of(cell + 1) - start_of(cell));
  width = std::clamp(buckets_per_octave * shortest, extent / std::exp2(most_octaves), extent);
  const auto octaves = static_cast<std::size_t>(std::log2(1 + extent / width)) + 1;

  first_cells.resize(2 * octaves * buckets_per_octave);
  std::size_t above = 0;
  while (start_of(above + 1) < 0) ++above;
  std::size_t below = above;
  double near = 0;
  double length = width / buckets_per_octave;
  for (std::size_t bucket = 0; 2 * bucket < first_cells.size(); ++bucket) {
    while (start_of(above + 1) < near) ++above;
    near += length;
    while (below > 0 && start_of(below) >= -near) --below;
    first_cells[2 * bucket] = static_cast<std::uint16_t>(above * cell_of::count);
    first_cells[2 * bucket + 1] = static_cast<std::uint16_t>(below * cell_of::count);
    if ((bucket + 1) % buckets_per_octave == 0) length *= 2;
  }
  first_cells.back() = 0;
}

CellSearch LampertiTable::Buckets::view() const {
  const std::size_t octaves = first_cells.size() / (2 * buckets_per_octave);
  return {first_cells.data(), 1 / width,
          static_cast<double>(std::size_t{1} << octaves) * (1 - 0.25 / buckets_per_octave)};
}

LampertiView LampertiTable::view() const {
  return {floats_.empty() ? static_cast<const void*>(doubles_.data()) : floats_.data(),
          by_log_spot_.view(), by_coordinate_.view()};
}

}  // namespace heston_rg::detail

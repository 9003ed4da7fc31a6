#include "surface/local_vol.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

// A stretch between two ramps that is shorter than this share of its period gets no step of its
// own.
constexpr double least_plateau = 0.2;

}  // namespace

double LocalVol::half_ramp(std::size_t expiry) const {
  if (expiry + 1 == expiries.size()) return 0;
  const double before = expiries[expiry] - (expiry > 0 ? expiries[expiry - 1] : 0);
  return std::min(before, expiries[expiry + 1] - expiries[expiry]) / 2;
}

LocalVol::Rows LocalVol::rows_at(double time) const {
  const auto own = static_cast<std::size_t>(
      std::lower_bound(expiries.begin(), expiries.end() - 1, time) - expiries.begin());
  for (std::size_t expiry = std::max<std::size_t>(own, 1) - 1; expiry <= own; ++expiry) {
    const double half = half_ramp(expiry);
    if (std::abs(time - expiries[expiry]) < half)
      return {expiry, 0.5 + (time - expiries[expiry]) / (2 * half)};
  }
  return {own, 0};
}

LocalVol::Basis LocalVol::basis_at(double time, double log_strike) const {
  const auto last = static_cast<double>(knots() - 1);
  const double ratio = log_strike / (yearly_width * std::sqrt(std::max(time, expiries[0])));
  const double coordinate =
      std::copysign(std::log(std::abs(ratio) + std::sqrt(1 + ratio * ratio)), ratio);
  const double place = std::clamp((coordinate - first_knot) / knot_spacing, -2.0, last + 2);
  const double below = std::floor(place);
  const double t = place - below;
  const double s = 1 - t;
  Basis basis{.weights = {s * s * s / 6, 2.0 / 3 - t * t * (1 - t / 2),
                          2.0 / 3 - s * s * (1 - s / 2), t * t * t / 6}};
  for (std::size_t m = 0; m < basis.knots.size(); ++m)
    basis.knots[m] =
        static_cast<std::size_t>(std::clamp(below - 1 + static_cast<double>(m), 0.0, last));
  return basis;
}

double LocalVol::log_at(Rows rows, const Basis& basis) const {
  const double* first = &coefficients[rows.first * knots()];
  const double* next = rows.share > 0 ? first + knots() : first;
  double sum = 0;
  for (std::size_t m = 0; m < basis.knots.size(); ++m) {
    const std::size_t knot = basis.knots[m];
    sum += basis.weights[m] * (first[knot] + rows.share * (next[knot] - first[knot]));
  }
  return sum;
}

void LocalVol::logs_at(double time, std::span<const double> log_strikes,
                       std::span<double> out) const {
  const Rows rows = rows_at(time);
  for (std::size_t i = 0; i < out.size(); ++i)
    out[i] = log_at(rows, basis_at(time, log_strikes[i]));
}

std::vector<double> LocalVol::step_ends(double horizon, double log_step, int least_steps,
                                        std::vector<double> further) const {
  std::vector<double> marks = std::move(further);
  double before = 0;
  for (std::size_t j = 0; j < expiries.size(); ++j) {
    const double from = before + (j > 0 ? half_ramp(j - 1) : 0);
    const double until = expiries[j] - half_ramp(j);
    if (until - from > least_plateau * (expiries[j] - before)) {
      marks.insert(marks.end(), {from, until});
    } else {
      marks.push_back((from + until) / 2);
    }
    marks.push_back(before = expiries[j]);
  }
  std::erase_if(marks, [&](double mark) { return mark <= 0 || mark >= horizon; });
  marks.push_back(horizon);
  std::ranges::sort(marks);

  // Well before the first expiry nothing changes fast, and the steps are even.
  const double offset = expiries[0] / 10;
  std::vector<double> ends{0};
  for (const double mark : marks) {
    const double from = ends.back() + offset;
    const double growth = std::log((mark + offset) / from);
    if (growth < 1e-13) continue;
    const int steps = std::max(static_cast<int>(std::ceil(growth / log_step)), least_steps);
    for (int i = 1; i < steps; ++i) ends.push_back(from * std::exp(growth * i / steps) - offset);
    ends.push_back(mark);
  }
  return ends;
}

}  // namespace heston_rg::detail

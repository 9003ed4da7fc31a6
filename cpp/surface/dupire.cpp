#include "surface/dupire.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "execution/interrupt.hpp"

namespace heston_rg::detail {
namespace {

// The share of the step that each stage takes implicitly.
constexpr double stage_share = 1 - 1 / std::numbers::sqrt2;
// The second stage starts from the first one's change, times this.
constexpr double carried_change = (1 - stage_share) / stage_share;
// Newton's method ends after a relative update below this, which leaves about its square.
constexpr double last_update = 1e-6;
constexpr int most_iterations = 60;

/// The neighbours of a knot. The controls are mirrored at the ends, where w so has no slope.
std::pair<std::size_t, std::size_t> neighbours(std::size_t node, std::size_t count) {
  return {node > 0 ? node - 1 : 1, node + 1 < count ? node + 1 : count - 2};
}

/// The factor g and its derivatives by w and by its first two derivatives in u.
struct DensityFactor {
  double value;
  double by_level;
  double by_slope;
  double by_bend;
};

// The square is of the positive part alone, which keeps Newton's method off the other root.
DensityFactor density_factor(double log_strike, double per_stretch, double level, double slope,
                             double bend) {
  const double per_level = 1 / level;
  const double tanh = log_strike * per_stretch;
  const double half_square = per_stretch * per_stretch / 2;
  const double lean = tanh * slope * per_level / 2;
  const double kept = std::max(1 - lean, 0.0);
  const double skew = half_square * slope * (per_level + 0.25);
  return {kept * kept - skew * slope / 2 + half_square * (bend - tanh * slope),
          per_level * (2 * kept * lean + half_square * slope * slope * per_level / 2),
          -kept * tanh * per_level - skew - half_square * tanh, half_square};
}

}  // namespace

DupireSolver::DupireSolver(const LocalVol& local, const StrikeMesh& mesh, bool has_slopes)
    : local_(&local),
      mesh_(mesh),
      controls_(mesh.size()),
      rates_(mesh.size()),
      bases_(mesh.size()),
      weights_(mesh.size()),
      viscosities_(mesh.size()),
      updates_(mesh.size()),
      second_base_(mesh.size()),
      first_{controls_, std::vector<Line>(mesh.size())},
      second_(first_),
      stride_(has_slopes ? local.coefficients.size() : 0),
      slopes_(stride_ * mesh.size()),
      stage_slopes_(slopes_) {
  for (std::size_t i = 0; i < mesh.size(); ++i) {
    const double u = mesh.spacing * (static_cast<double>(i) - static_cast<double>(mesh.below));
    log_strikes_.push_back(mesh.width * std::sinh(u));
    per_stretch_.push_back(1 / (mesh.width * std::cosh(u)));
  }
}

// At first the implied volatility is the harmonic mean of the local one, from the forward to the
// strike (Berestycki, Busca and Florent, 2002).
void DupireSolver::guess_first_step(double time) {
  const auto inverse_vol = [&](std::size_t i) {
    return std::sqrt(stage_share * time / weights_[i]);
  };
  const std::size_t centre = mesh_.below;
  rates_[centre] = std::pow(inverse_vol(centre), -2);
  for (const bool is_above : {false, true}) {
    double distance = 0;
    for (std::size_t m = 1; m <= (is_above ? mesh_.above : mesh_.below); ++m) {
      const std::size_t i = is_above ? centre + m : centre - m;
      const std::size_t inner = is_above ? i - 1 : i + 1;
      distance +=
          (log_strikes_[i] - log_strikes_[inner]) * (inverse_vol(i) + inverse_vol(inner)) / 2;
      rates_[i] = std::pow(log_strikes_[i] / distance, 2);
    }
  }
}

bool DupireSolver::step_to(double time) {
  poll_interrupt();
  const double length = time - time_;
  const double middle = time_ + length / 2;
  const LocalVol::Rows rows = local_->rows_at(middle);
  const std::size_t count = mesh_.size();
  for (std::size_t i = 0; i < count; ++i) {
    bases_[i] = local_->basis_at(middle, log_strikes_[i]);
    weights_[i] = stage_share * length * std::exp(2 * local_->log_at(rows, bases_[i]));
  }
  if (time_ == 0) guess_first_step(time);
  for (std::size_t i = 0; i < count; ++i)
    first_.controls[i] = controls_[i] + stage_share * length * std::max(rates_[i], 0.0);
  if (!solve(controls_, first_)) return false;
  for (std::size_t i = 0; i < count; ++i) {
    const double change = first_.controls[i] - controls_[i];
    second_base_[i] = controls_[i] + carried_change * change;
    second_.controls[i] = controls_[i] + std::max(change, 0.0) / stage_share;
  }
  if (!solve(second_base_, second_)) return false;
  for (std::size_t i = 0; i < count; ++i) rates_[i] = (second_.controls[i] - controls_[i]) / length;
  controls_ = second_.controls;
  if (stride_ > 0) follow_slopes(rows);
  time_ = time;
  return true;
}

// Solves w = base + weight g(w) by Newton's method. Many deviations from the forward the equation
// only carries w outwards. A central difference would oscillate there, so it gets just enough
// viscosity to be one-sided.
bool DupireSolver::solve(const std::vector<double>& base, Stage& stage) {
  std::vector<double>& controls = stage.controls;
  const std::size_t count = controls.size();
  const double per_step = 1 / mesh_.spacing;
  const double per_square = per_step * per_step;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    Line before{};
    double carried = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const auto [left, right] = neighbours(i, count);
      const double sides = controls[left] + controls[right];
      const double level = (sides + 4 * controls[i]) * (1.0 / 6);
      const double bend = (sides - 2 * controls[i]) * per_square;
      const DensityFactor g =
          density_factor(log_strikes_[i], per_stretch_[i], level,
                         (controls[right] - controls[left]) * per_step / 2, bend);
      if (iteration < 2)
        viscosities_[i] = std::max(std::abs(g.by_slope) * mesh_.spacing / 2 - g.by_bend, 0.0);
      const double growth = weights_[i] * (g.value + viscosities_[i] * bend);
      const double mass = (1 - weights_[i] * g.by_level) * (1.0 / 6);
      const double spread = weights_[i] * (g.by_bend + viscosities_[i]) * per_square;
      const double drift = weights_[i] * g.by_slope * per_step / 2;
      Line line{mass - spread + drift, 0, mass - spread - drift, 2 * growth};
      if (i == 0) line.upper += std::exchange(line.lower, 0);
      if (i + 1 == count) line.lower += std::exchange(line.upper, 0);
      line.inverse_pivot = 1 / (4 * mass + 2 * spread - line.lower * before.upper);
      line.upper *= line.inverse_pivot;
      const double lack = (base[left] + 4 * base[i] + base[right]) * (1.0 / 6) + growth - level;
      updates_[i] = carried = (lack - line.lower * carried) * line.inverse_pivot;
      stage.lines[i] = before = line;
    }
    bool has_settled = true;
    double update = 0;
    for (std::size_t i = count; i-- > 0;) {
      update = updates_[i] - stage.lines[i].upper * update;
      if (!std::isfinite(update)) return false;
      has_settled = has_settled && std::abs(update) < last_update * controls[i];
      controls[i] += std::clamp(update, -controls[i] / 2, controls[i]);
    }
    if (has_settled && iteration > 0) return true;
  }
  return false;
}

void DupireSolver::solve_slopes(const Stage& stage, LocalVol::Rows rows,
                                const std::vector<double>& base, std::vector<double>& out) const {
  const std::size_t count = mesh_.size();
  const std::size_t knots = local_->knots();
  for (std::size_t i = 0; i < count; ++i) {
    const auto [left, right] = neighbours(i, count);
    const Line line = stage.lines[i];
    const double* below = &base[left * stride_];
    const double* here = &base[i * stride_];
    const double* above = &base[right * stride_];
    const double* solved = i > 0 ? &out[left * stride_] : here;
    double* own = &out[i * stride_];
    const double of_base = line.inverse_pivot / 6;
    const double of_solved = line.inverse_pivot * line.lower;
    for (std::size_t p = 0; p < active_; ++p)
      own[p] = of_base * (below[p] + 4 * here[p] + above[p]) - of_solved * solved[p];
    for (std::size_t m = 0; m < bases_[i].knots.size(); ++m) {
      const double source = line.inverse_pivot * line.gain * bases_[i].weights[m];
      const std::size_t coefficient = rows.first * knots + bases_[i].knots[m];
      own[coefficient] += (1 - rows.share) * source;
      if (rows.share > 0) own[coefficient + knots] += rows.share * source;
    }
  }
  for (std::size_t i = count - 1; i-- > 0;) {
    const double upper = stage.lines[i].upper;
    const double* next = &out[(i + 1) * stride_];
    double* own = &out[i * stride_];
    for (std::size_t p = 0; p < active_; ++p) own[p] -= upper * next[p];
  }
}

void DupireSolver::follow_slopes(LocalVol::Rows rows) {
  active_ = std::max(active_, (rows.first + (rows.share > 0 ? 2 : 1)) * local_->knots());
  solve_slopes(first_, rows, slopes_, stage_slopes_);
  for (std::size_t first = 0; first < slopes_.size(); first += stride_) {
    for (std::size_t p = first; p < first + active_; ++p)
      stage_slopes_[p] = slopes_[p] + carried_change * (stage_slopes_[p] - slopes_[p]);
  }
  solve_slopes(second_, rows, stage_slopes_, slopes_);
}

double DupireSolver::least_density_factor() const {
  const std::size_t count = mesh_.size();
  const double h = mesh_.spacing;
  const double half_cosh = std::cosh(h / 2);
  double least = HUGE_VAL;
  for (std::size_t i = 0; i + 1 < count; ++i) {
    const double a = controls_[neighbours(i, count).first];
    const double b = controls_[i];
    const double c = controls_[i + 1];
    const double d = controls_[neighbours(i + 1, count).second];
    const DensityFactor at_knot =
        density_factor(log_strikes_[i], per_stretch_[i], (a + 4 * b + c) / 6, (c - a) / (2 * h),
                       (a - 2 * b + c) / (h * h));
    const DensityFactor halfway =
        density_factor((log_strikes_[i] + log_strikes_[i + 1]) / (2 * half_cosh),
                       2 * half_cosh / (1 / per_stretch_[i] + 1 / per_stretch_[i + 1]),
                       (a + 23 * (b + c) + d) / 48, (5 * (c - b) + d - a) / (8 * h),
                       (a - b - c + d) / (2 * h * h));
    least = std::min({least, at_knot.value, halfway.value});
  }
  return least;
}

}  // namespace heston_rg::detail

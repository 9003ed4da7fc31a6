#include "models/heston/volterra.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "execution/interrupt.hpp"
#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

using Stage = std::array<Complex, stages>;

constexpr int max_attempts = 4'000;  // The most steps, accepted or not, that one stretch may try.
constexpr std::size_t max_cached_lengths = 4'096;

double size(Complex x) { return std::abs(x.real()) + std::abs(x.imag()); }

Complex dot(const StageValues& weights, const Stage& values) {
  Complex sum = 0;
  for (std::size_t j = 0; j < stages; ++j) sum += weights[j] * values[j];
  return sum;
}

void add_scaled(Stage& sum, const StageValues& column, Complex factor) {
  for (std::size_t i = 0; i < stages; ++i) sum[i] += column[i] * factor;
}

// The LU factors of Newton's matrix, I - diag(dF/dB) within. Its leading minors are those of a
// stable implicit step, so it needs no pivoting; a poor factorisation only fails the step.
class NewtonMatrix {
 public:
  void factorise(const StepWeights& weights, const Stage& slopes) {
    for (std::size_t i = 0; i < stages; ++i) {
      for (std::size_t j = 0; j < stages; ++j) rows_[i][j] = -slopes[i] * weights.within[j][i];
      rows_[i][i] += 1;
    }
    for (std::size_t k = 0; k < stages; ++k) {
      rows_[k][k] = reciprocal(rows_[k][k]);
      for (std::size_t i = k + 1; i < stages; ++i) {
        const Complex factor = rows_[i][k] *= rows_[k][k];
        for (std::size_t j = k + 1; j < stages; ++j) rows_[i][j] -= factor * rows_[k][j];
      }
    }
  }

  void solve(Stage& x) const {
    for (std::size_t i = 1; i < stages; ++i) {
      for (std::size_t j = 0; j < i; ++j) x[i] -= rows_[i][j] * x[j];
    }
    for (std::size_t i = stages; i-- > 0;) {
      for (std::size_t j = i + 1; j < stages; ++j) x[i] -= rows_[i][j] * x[j];
      x[i] *= rows_[i][i];
    }
  }

 private:
  std::array<Stage, stages> rows_{};
};

// One step's equations: F = source - decay B + curvature B^2 and B = past + within F.
struct StepEquations {
  Stage source{};
  Stage decay{};
  double curvature{};
  Stage past{};
  Stage guess{};  // A first guess of B.
};

struct StepSolution {
  Stage f{};
  Stage b{};
  double noise{};  // The rounding error of F.
};

// Runs Newton's method until F moves by less than `tolerance`. A long implicit step can damp a mode
// that in truth grows, or settle on the unstable root; both count as failure.
std::optional<StepSolution> solve_step(const StepEquations& equations, const StepWeights& weights,
                                       double tolerance) {
  constexpr int max_iterations = 16;
  double kernel_mass = 0;
  for (const StageValues& column : weights.within) kernel_mass += column.back();
  StepSolution x{.b = equations.past};
  NewtonMatrix matrix;
  bool stale = true;
  double last_move = infinity;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    Stage slopes;
    Stage change;
    double growth = 0;
    for (std::size_t i = 0; i < stages; ++i) {
      const Complex about = iteration == 0 ? equations.guess[i] : x.b[i];
      const Complex half_slope = equations.curvature * about - equations.decay[i];
      slopes[i] = half_slope + equations.curvature * about;
      change[i] = equations.source[i] + half_slope * about + slopes[i] * (x.b[i] - about) - x.f[i];
      growth = std::max(growth, slopes[i].real() * kernel_mass);
    }
    if (stale) matrix.factorise(weights, slopes);
    matrix.solve(change);
    double move = 0;
    double scale = size(equations.source.back()) / (1 + size(slopes.back()) * kernel_mass);
    for (std::size_t j = 0; j < stages; ++j) {
      x.f[j] += change[j];
      add_scaled(x.b, weights.within[j], change[j]);
      move += size(change[j]) / stages;
      scale += size(x.f[j]) / stages;
    }
    if (!std::isfinite(move)) break;
    x.noise = 1e-14 * scale;
    if (equations.curvature == 0 || (iteration > 0 && move <= tolerance + x.noise)) {
      return growth < 2 ? std::optional(x) : std::nullopt;
    }
    stale = move > 0.05 * last_move;
    last_move = move;
  }
  return std::nullopt;
}

// Estimates the size of the first Legendre coefficient that the step leaves out.
double error_indicator(const Stage& values) {
  const double last = size(dot(radau_points().tail[0], values));
  const double before = size(dot(radau_points().tail[1], values));
  return std::max(last, 0.1 * before);
}

// The measured ratio of the steps' error indicator to the true error of the result. It is larger
// for a single exponential, which leaves F smooth, so that collocation has order 2 stages - 1.
double indicator_margin(const Kernel& kernel) { return kernel.nodes.size() == 1 ? 500 : 20; }

// A bound on the mean of the process.
double mean_bound(double start, const Kernel& kernel, const std::vector<Stretch>& stretches) {
  double horizon = 0;
  double growth = 0;
  for (const Stretch& stretch : stretches) {
    horizon += stretch.length;
    growth += std::max(-stretch.piece.b, 0.0) * stretch.length;
  }
  double mass = 0;
  for (std::size_t m = 0; m < kernel.nodes.size(); ++m) {
    mass += kernel.weights[m] * psi(kernel.nodes[m], horizon);
  }
  double inflow = 0;
  for (const Stretch& stretch : stretches) {
    inflow = std::max(inflow, stretch.piece.a / std::max(1 / mass, stretch.piece.b));
  }
  return (start + inflow) * std::exp(std::min(growth, 50.0));
}

}  // namespace

struct VolterraRiccati::Progress {
  std::vector<Complex> memories{};
  Complex b{};
  Complex sum{};
  int first_level{};  // The last stretch began with steps of 2^-first_level of its length.
};

VolterraRiccati::VolterraRiccati(Role role, double start, Kernel kernel,
                                 std::vector<Stretch> stretches, double accuracy)
    : role_(role),
      start_(start),
      kernel_(std::move(kernel)),
      stretches_(std::move(stretches)),
      tolerance_(indicator_margin(kernel_) * std::max(accuracy, 1e-13) /
                 static_cast<double>(std::max<std::size_t>(stretches_.size(), 1))),
      sensitivity_(mean_bound(start, kernel_, stretches_)) {}

const StepWeights& VolterraRiccati::weights_for(double length) {
  // Equally spaced dates give lengths that differ by rounding: they share an entry.
  int exponent = 0;
  const double mantissa = std::frexp(length, &exponent);
  const double key = std::ldexp(std::round(mantissa * 0x1p42), exponent - 42);
  if (const auto found = weights_.find(key); found != weights_.end()) return found->second;
  if (weights_.size() >= max_cached_lengths) weights_.clear();
  return weights_[key] = step_weights(kernel_, key);
}

// Steps are the stretch's length over a power of 2, so that few sets of weights serve every z.
bool VolterraRiccati::solve_stretch(const Stretch& stretch, Complex z, Progress& progress) {
  const RadauPoints& points = radau_points();
  const Piece& piece = stretch.piece;
  double done = 0;
  // The slope of B, for the first guess. At rho = +-1 a step can move B much further than the gap
  // between the equation's two roots.
  Complex trend = 0;
  int level = std::max(progress.first_level - 1, 0);
  for (int attempt = 0; done < 1; ++attempt) {
    const double share = std::ldexp(1.0, -level);
    if (attempt == max_attempts || level > 400 || share < 1e-11 * done) return false;
    const double h = share * stretch.length;
    const StepWeights& weights = weights_for(h);

    StepEquations equations{.curvature = piece.sigma * piece.sigma / 2};
    for (std::size_t i = 0; i < stages; ++i) {
      const double time = done * stretch.length + h * points.times[i];
      const Complex u = z * (stretch.weight + stretch.slope * time);
      equations.source[i] = riccati_source(role_, u);
      equations.decay[i] = riccati_decay(piece, u);
      equations.guess[i] = progress.b + trend * (h * points.times[i]);
    }
    for (std::size_t m = 0; m < progress.memories.size(); ++m) {
      add_scaled(equations.past, weights.decay[m], progress.memories[m]);
    }

    const double allowed =
        tolerance_ * (1 + std::abs(progress.sum.real())) + 1e-12 * size(progress.sum);
    const auto step = solve_step(equations, weights, 2e-3 * allowed / (h * sensitivity_));
    if (!step) {
      level += 2;
      continue;
    }
    const double excess = h *
                          (sensitivity_ * (error_indicator(step->f) - step->noise) +
                           piece.a * error_indicator(step->b)) /
                          allowed;
    if (excess > 1) {
      // The error falls about as h^2 at a date, where F is singular, and much faster elsewhere.
      level += 1 + std::min(std::ilogb(excess), 40) / (done == 0 ? 2 : 6);
      continue;
    }

    for (std::size_t m = 0; m < progress.memories.size(); ++m) {
      progress.memories[m] =
          weights.decay[m].back() * progress.memories[m] + dot(weights.intake[m], step->f);
    }
    progress.b = step->b.back();
    trend = (progress.b - step->b[stages - 2]) / (h * (1 - points.times[stages - 2]));
    progress.sum +=
        h * (start_ * dot(points.weights, step->f) + piece.a * dot(points.weights, step->b));
    if (done == 0) progress.first_level = level;
    done += share;
    if (excess < 0.2 && std::fmod(done, 2 * share) == 0) --level;
  }
  return true;
}

Complex VolterraRiccati::exponent(Complex z) {
  poll_interrupt();
  const std::scoped_lock lock(mutex_);
  Progress progress{.memories = std::vector<Complex>(kernel_.nodes.size())};
  for (const Stretch& stretch : stretches_) {
    if (!solve_stretch(stretch, z, progress)) {
      return z.imag() == 0 ? infinity : std::numeric_limits<double>::quiet_NaN();
    }
  }
  return progress.sum;
}

}  // namespace heston_rg::detail

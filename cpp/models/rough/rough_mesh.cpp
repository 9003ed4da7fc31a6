#include "models/rough/rough_mesh.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "process/riccati.hpp"
#include "support/immortal.hpp"
#include "support/legendre.hpp"

namespace heston_rg::detail {
namespace {

constexpr double first_time_share = 1e-4;  // The mesh starts at this share of the first maturity.
// How many points are interpolated: on the finest mesh, and for the extrapolation's correction,
// which is small and so needs fewer.
constexpr std::size_t fine_stencil = 6;
constexpr std::size_t coarse_stencil = 4;
// The cache is emptied when it holds more exponents than this.
constexpr std::size_t max_cached_exponents = 4'000'000;

/// The integrals over [from, to] of (1 - s)^(alpha - 1) times the two lines that are 1 at one end
/// and 0 at the other.
std::array<double, 2> hat_weights(double alpha, double from, double to) {
  const double length = to - from;
  if (length < 0.02 * (1 - to)) {  // The closed form would cancel.
    static const auto& rule = *immortal(gauss_rule(2));
    std::array<double, 2> weights{};
    for (const double node : rule.nodes) {
      const double share = (1 + node) / 2;
      const double mass = length / 2 * std::pow(1 - from - share * length, alpha - 1);
      weights = {weights[0] + (1 - share) * mass, weights[1] + share * mass};
    }
    return weights;
  }
  const double far = std::pow(1 - from, alpha);
  const double near = std::pow(1 - to, alpha);
  const double mean = (far * (1 - from) - near * (1 - to)) / ((alpha + 1) * length);
  return {(far - mean) / alpha, (mean - near) / alpha};
}

/// Calls add(point, weight) for Lagrange's polynomial through the points up to `last`, at x.
template <class Add>
void interpolate(double x, std::size_t last, std::size_t count, const Add& add) {
  for (std::size_t i = last + 1 - count; i <= last; ++i) {
    double weight = 1;
    for (std::size_t j = last + 1 - count; j <= last; ++j) {
      if (j != i)
        weight *= (x - static_cast<double>(j)) / (static_cast<double>(i) - static_cast<double>(j));
    }
    add(i, weight);
  }
}

}  // namespace

RoughMesh::RoughMesh(const SquareRoot& process, double hurst, std::span<const double> maturities,
                     double spacing)
    : start_(process.start), piece_(process.pieces[0]) {
  const double alpha = hurst + 0.5;
  const double horizon = maturities.back();
  const auto steps = static_cast<std::size_t>(
      std::ceil(std::log(horizon / (first_time_share * maturities[0])) / spacing));
  for (std::size_t l = 0; l < levels_.size(); ++l) {
    Level& level = levels_[l];
    const std::size_t last = steps << l;
    const auto shrunk = [&](std::size_t lag) {
      return std::exp(-std::ldexp(spacing, -static_cast<int>(l)) * static_cast<double>(lag));
    };
    level.lags.resize(last + 1);
    double later = 0;  // The weight that a point has from the step after it.
    for (std::size_t lag = 0; lag <= last; ++lag) {
      level.times.push_back(horizon * shrunk(last - lag));
      level.powers.push_back(std::pow(level.times.back(), alpha) / std::tgamma(alpha));
      const std::array<double, 2> first = hat_weights(alpha, 0, shrunk(lag));
      level.starts.push_back({first[0], first[1] + later});
      const std::array<double, 2> step = hat_weights(alpha, shrunk(lag + 1), shrunk(lag));
      level.lags[last - lag] = step[1] + std::exchange(later, step[0]);
    }
  }

  // The errors are proportional to the powers 2 and 2 + alpha of the spacing. These weights of the
  // three meshes give Richardson's correction to the finest one, which removes both.
  const double second = 1 / (std::exp2(2 + alpha) - 1);
  const std::array<double, 3> correction{second / 3, -1.0 / 3 - 5 * second / 3,
                                         1.0 / 3 + 4 * second / 3};
  for (const double maturity : maturities) {
    std::vector<Share>& shares = shares_.emplace_back();
    const double x = static_cast<double>(steps) - std::log(horizon / maturity) / spacing;
    const auto add = [&](std::size_t level, std::size_t point, double weight) {
      shares.push_back({level, point, weight * maturity / levels_[level].times[point]});
    };
    interpolate(4 * x, std::min(static_cast<std::size_t>(4 * x) + 2, 4 * steps), fine_stencil,
                [&](std::size_t point, double weight) { add(2, point, weight); });
    interpolate(x, static_cast<std::size_t>(std::ceil(x)), coarse_stencil,
                [&](std::size_t point, double weight) {
                  for (std::size_t l = 0; l < levels_.size(); ++l)
                    add(l, point << l, weight * correction[l]);
                });
  }
}

std::vector<Complex> RoughMesh::solve(const Level& level, Complex z) const {
  const Complex source = riccati_source(Role::variance, z);
  const Complex decay = riccati_decay(piece_, z);
  const double curvature = piece_.sigma * piece_.sigma / 2;
  const auto count = static_cast<Eigen::Index>(level.times.size());
  const Eigen::Map<const Eigen::VectorXd> lags(level.lags.data(), count);
  // The real and imaginary parts of F at every point but the first.
  Eigen::VectorXd real = Eigen::VectorXd::Zero(count);
  Eigen::VectorXd imaginary = Eigen::VectorXd::Zero(count);
  std::vector<Complex> sums(level.times.size(), HUGE_VAL);
  Complex first = 0;
  Complex sum = 0;
  Complex rate = start_ * source;
  for (Eigen::Index n = 0; n < count; ++n) {
    const auto i = static_cast<std::size_t>(n);
    const auto weights = lags.segment(count - 1 - n, n);
    const Complex past =
        level.powers[i] * (level.starts[i][0] * source + level.starts[i][1] * first +
                           Complex(weights.dot(real.head(n)), weights.dot(imaginary.head(n))));
    const double own = level.powers[i] * (n == 0 ? level.starts[0][1] : level.lags.back());
    // Solve the quadratic B = past + own F(B) for its stable root.
    const Complex known = past + own * source;
    const Complex slope = 1.0 + own * decay;
    const Complex square = slope * slope - 4 * curvature * own * known;
    if (z.imag() == 0 && source.real() > 0 && std::min(square.real(), slope.real()) <= 0)
      break;  // The moment has exploded.
    const Complex b = 2.0 * known * reciprocal(slope + principal_sqrt(square));
    const Complex f = (b - past) * (1 / own);
    if (n == 0) {
      first = f;
    } else {
      real[n] = f.real();
      imaginary[n] = f.imag();
    }
    const Complex before = std::exchange(rate, start_ * f + piece_.a * b);
    sums[i] = sum += (level.times[i] - (n == 0 ? 0 : level.times[i - 1])) / 2 * (before + rate);
  }
  return sums;
}

Complex RoughMesh::exponent(Complex z, std::size_t maturity) {
  if (cache_.size() * shares_.size() > max_cached_exponents) cache_.clear();
  std::vector<Complex>& exponents = cache_[{z.real(), z.imag()}];
  if (!exponents.empty()) return exponents[maturity];
  const std::array sums{solve(levels_[0], z), solve(levels_[1], z), solve(levels_[2], z)};
  for (const std::vector<Share>& shares : shares_) {
    Complex total = 0;
    for (const auto& [level, point, weight] : shares) total += weight * sums[level][point];
    exponents.push_back(z.imag() == 0 && !std::isfinite(total.real()) ? HUGE_VAL : total);
  }
  return exponents[maturity];
}

}  // namespace heston_rg::detail

// Every kernel against the standard library or Eigen, on every instruction set of this machine.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <set>
#include <unsupported/Eigen/SpecialFunctions>
#include <vector>

#include "heston_rg/heston_rg.hpp"
#include "random/brownian.hpp"
#include "random/quantiles.hpp"
#include "random/source.hpp"

namespace heston_rg::detail {
namespace {

using Row = std::vector<double>;

template <class Test>
void on_every_instruction_set(Test test) {
  REQUIRE_FALSE(instruction_sets().empty());
  for (const std::string& name : instruction_sets()) {
    CAPTURE(name);
    test(kernels_for(name));
  }
}

/// The larger error. std::max would drop a NaN.
double worse(double error, double other) {
  return std::isnan(other) ? HUGE_VAL : std::max(error, other);
}

double normal_cdf(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

/// From the smallest uniform to the largest, evenly in the log of the nearer tail.
Row probabilities() {
  Row u;
  for (int i = 0; i < 256; ++i) {
    const double tail = std::round(std::exp2(52 - i * 52 / 255.0)) * 0x1p-53;
    u.insert(u.end(), {tail, 1 - tail});
  }
  return u;
}

Row draws(const Kernels& k, std::uint64_t seed, std::size_t n, bool normal = false) {
  TwisterState state;
  seed_twister(state, seed);
  Row row(n);
  k.uniforms(state, row.data(), n);
  if (normal) k.normals(row.data(), row.data(), n);
  return row;
}

/// Kolmogorov's statistic times sqrt(n); the true law passes 1.95 once in a thousand.
template <class Cdf>
double distance(Row sample, Cdf cdf) {
  REQUIRE(std::ranges::all_of(sample, [](double x) { return std::isfinite(x); }));
  std::ranges::sort(sample);
  const auto n = static_cast<double>(sample.size());
  double worst = 0;
  for (std::size_t i = 63; i + 1 < sample.size(); i += 64) {
    const auto at_most = std::ranges::upper_bound(sample, sample[i]) - sample.begin();
    worst = worse(worst, std::abs(cdf(sample[i]) - static_cast<double>(at_most) / n));
  }
  return worst * std::sqrt(n);
}

double gamma_cdf(double shape, double x) {
  return shape == 0 ? 1 : Eigen::numext::igamma(shape, x);
}

/// A Poisson mixture of gammas.
double noncentral_cdf(double degrees, double lambda, double x) {
  double sum = 0;
  double weight = std::exp(-lambda / 2);
  for (int i = 0; i < 30 + lambda; ++i) {
    sum += weight * gamma_cdf(degrees / 2 + i, x / 2);
    weight *= lambda / 2 / (i + 1);
  }
  return sum;
}

TEST_CASE("the block generator gives the sequence of std::mt19937_64") {
  on_every_instruction_set([](const Kernels& k) {
    for (const std::uint64_t seed : {std::uint64_t{0}, std::uint64_t{5489}, ~std::uint64_t{0}}) {
      TwisterState state;
      seed_twister(state, seed);
      std::mt19937_64 standard(seed);
      for (const std::size_t n : {32U, 320U, 64U, 2048U}) {
        Row ours(n);
        Row theirs(n);
        k.uniforms(state, ours.data(), n);
        for (double& u : theirs) u = (static_cast<double>(standard() >> 12U) + 0.5) * 0x1p-52;
        CHECK(ours == theirs);
      }
    }
  });
}

TEST_CASE("normal draws invert the normal law out to the last uniform") {
  on_every_instruction_set([](const Kernels& k) {
    const Row u = probabilities();
    Row z(u.size());
    k.normals(u.data(), z.data(), z.size());
    for (std::size_t i = 0; i < u.size(); ++i) {
      const double tail = std::min(u[i], 1 - u[i]);
      CHECK(std::abs(normal_cdf(u[i] < 0.5 ? z[i] : -z[i]) / tail - 1) < 3e-9);
    }
    CHECK(distance(draws(k, 1, 1U << 18U, true), normal_cdf) < 1.95);
  });
}

TEST_CASE("gamma draws invert the gamma law, in both tails, for shapes from 0 up") {
  on_every_instruction_set([](const Kernels& k) {
    const Row u = probabilities();
    Row x(u.size());
    k.gammas(*gamma_quantile(0), u.data(), x.data(), x.size());
    CHECK(std::ranges::max(x) == 0);
    for (const double shape :
         {1e-6, 1e-3, 0.04, 0.2, 0.5, 1.0, 2.7, 5.99, 6.0, 40.0, 1999.0, 2001.0}) {
      CAPTURE(shape);
      k.gammas(*gamma_quantile(shape), u.data(), x.data(), x.size());
      double worst = 0;
      for (std::size_t i = 0; i < u.size(); ++i) {
        REQUIRE(x[i] >= 0);
        const double tail = std::min(u[i], 1 - u[i]);
        if (x[i] == 0) CHECK(u[i] <= gamma_cdf(shape, 1e-60));
        if (x[i] == 0) continue;
        const double found =
            u[i] < 0.5 ? gamma_cdf(shape, x[i]) : Eigen::numext::igammac(shape, x[i]);
        // A few units in the last place of the uniform are allowed for.
        worst = worse(worst, (std::abs(found - tail) - (u[i] < 0.5 ? 0 : 2e-15)) / tail);
      }
      CHECK(worst < 2e-6);
    }
  });
}

TEST_CASE("gamma draws of a huge shape keep their spread and their skew") {
  on_every_instruction_set([](const Kernels& k) {
    const Row u = probabilities();
    Row x(u.size());
    Row z(u.size());
    k.normals(u.data(), z.data(), z.size());
    k.gammas(*gamma_quantile(1e10), u.data(), x.data(), x.size());
    for (std::size_t i = 0; i < u.size(); ++i) {
      CHECK(std::abs(x[i] - 1e10 - 1e5 * z[i] - (z[i] * z[i] - 1) / 3) < 1e-3);
    }
  });
}

/// One step from each start, which is its lambda. Every call has the same draws.
Row exact_steps(const Kernels& k, Transition transition, double degrees, Row y) {
  const std::size_t n = y.size();
  const Row normal = draws(k, 1, n, true);
  const Row second = draws(k, 2, n, true);
  Row gamma = draws(k, 3, n);
  Row logs = draws(k, 4, n);
  k.multiply(logs.data(), logs.data(), draws(k, 5, n).data(), n);
  k.log(logs.data(), logs.data(), n);
  const double shape = (transition == Transition::absorbed ? degrees : degrees - 1) / 2;
  k.gammas(*gamma_quantile(shape), gamma.data(), gamma.data(), n);
  Row sums(n);
  k.step(transition, {.scale = 1, .lambda_per_y = 1},
         {y.data(), sums.data(), sums.data(), sums.data(), normal.data(), gamma.data(),
          second.data(), logs.data()},
         n);
  return y;
}

TEST_CASE("the exact steps draw from the non-central chi-square law") {
  on_every_instruction_set([](const Kernels& k) {
    for (const double degrees : {0.0, 0.08, 0.4, 1.0, 3.2}) {
      for (const double lambda : {0.0, 0.3, 4.0, 60.0}) {
        CAPTURE(degrees);
        CAPTURE(lambda);
        // Draws below 1e-60 may come out as 0.
        const auto cdf = [&](double x) {
          return noncentral_cdf(degrees, lambda, std::max(x, 1e-60));
        };
        const Row starts(1U << 16U, lambda);
        CHECK(distance(exact_steps(k, Transition::absorbed, degrees, starts), cdf) < 1.95);
        if (degrees < 1) continue;
        CHECK(distance(exact_steps(k, Transition::shifted_normal, degrees, starts), cdf) < 1.95);
      }
    }
  });
}

TEST_CASE("the absorbed step moves continuously with its start") {
  // A small bump would hardly ever straddle a jump, so each path bisects towards its steepest part.
  on_every_instruction_set([](const Kernels& k) {
    constexpr std::size_t n = 4096;
    const auto ends = [&](Row starts, double shift) {
      for (double& start : starts) start += shift;
      return exact_steps(k, Transition::absorbed, 0.4, starts);
    };
    Row from(n, 0.0);
    double width = 8;
    for (int halving = 0; halving < 48; ++halving) {
      width /= 2;
      const Row low = ends(from, 0);
      const Row middle = ends(from, width);
      const Row high = ends(from, 2 * width);
      for (std::size_t i = 0; i < n; ++i) {
        if (std::abs(high[i] - middle[i]) > std::abs(middle[i] - low[i])) from[i] += width;
      }
    }
    const Row low = ends(from, 0);
    const Row high = ends(from, width);
    double largest = 0;
    for (std::size_t i = 0; i < n; ++i) largest = worse(largest, std::abs(high[i] - low[i]));
    CHECK(largest > 0);
    CHECK(largest < 1e-3);  // A few paths leave 0 with a slope of 1e9 or more.
  });
}

TEST_CASE("Poisson draws are the quantiles of their law") {
  on_every_instruction_set([](const Kernels& k) {
    Row u = draws(k, 1, 256);
    u[0] = 1 - 1e-4;  // So that the smallest mean gives a count too.
    u[1] = 1 - 1e-8;
    for (const double mean : {1e-3, 0.7, 30.0, 5000.0}) {
      Row counts(u.size());
      const double most = k.poissons(poisson_law(mean), u.data(), counts.data(), u.size());
      CHECK(most == std::ranges::max(counts));
      const auto at_most = [&](double n) {
        return n < 0 ? 0 : Eigen::numext::igammac(n + 1, mean);
      };
      for (std::size_t i = 0; i < u.size(); ++i) {
        CHECK((at_most(counts[i] - 1) < u[i] && u[i] <= at_most(counts[i])));
      }
    }
  });
}

TEST_CASE("exp, log and sqrt are accurate over their ranges") {
  on_every_instruction_set([](const Kernels& k) {
    Row x = draws(k, 1, 4096);
    k.affine(x.data(), 800, x.data(), 0, x.data(), -400, x.size());
    Row powers(x.size());
    Row logs(x.size());
    Row roots(x.size());
    k.exp(powers.data(), 1, x.data(), 0, x.size());
    k.log(logs.data(), powers.data(), x.size());
    k.sqrt(roots.data(), powers.data(), x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      CHECK(std::abs(powers[i] / std::exp(x[i]) - 1) < 2e-15);
      CHECK(std::abs(logs[i] - std::log(powers[i])) < 5e-16 * (1 + std::abs(x[i])));
      CHECK(std::abs(roots[i] / std::sqrt(powers[i]) - 1) < 5e-16);
    }
  });
}

TEST_CASE("the Black kernel is Black's formula, down to no variance") {
  on_every_instruction_set([](const Kernels& k) {
    Row mean = draws(k, 1, 512, true);
    Row variance = draws(k, 2, 512);
    std::fill_n(variance.begin(), 40, 0);
    // The state holds the mean and the variance; the scratch, the lognormal's rows and the result.
    Row state = mean;
    state.insert(state.end(), variance.begin(), variance.end());
    Row scratch((row_of::lognormal_count + 1) * 512);
    const Operand centre{Bank::state, 0};
    const Operand law{Bank::scratch, 0};
    const Operand result{Bank::scratch, row_of::lognormal_count};
    for (const double side : {1, -1}) {
      const std::array code{
          Instruction{Op::lognormal, law, {centre, Operand{Bank::state, 1}}},
          Instruction{Op::black, result, {centre, law}, {side, 1.5, side, -side * 1.5}}};
      PathRows path{.n = 512};
      k.interpret(code.data(), code.data() + 2, &path, {state.data(), scratch.data()});
      for (std::size_t i = 0; i < 512; ++i) {
        const double d = (mean[i] - std::log(1.5)) / std::sqrt(variance[i]);
        const double asset = normal_cdf(side * (d + std::sqrt(variance[i])));
        const double value =
            std::exp(mean[i] + variance[i] / 2) * asset - 1.5 * normal_cdf(side * d);
        CHECK(std::abs(scratch[result.row * 512 + i] - side * value) < 1e-11);
      }
    }
  });
}

TEST_CASE("scrambled Sobol' points fill every interval once, and the first two every box") {
  on_every_instruction_set([](const Kernels& k) {
    Source source(k, sobol_dimensions);
    source.start_chunk(7, 0);
    source.start_block(1024, 1024);
    const auto cells = [&](std::size_t dimension, double count) {
      Row u(1024);
      source.uniforms({{dimension}}, 0, u.data());
      for (double& x : u) x = std::floor(x * count);
      return u;
    };
    for (std::size_t dimension = 0; dimension < sobol_dimensions; ++dimension) {
      const Row found = cells(dimension, 1024);
      CHECK(std::set(found.begin(), found.end()).size() == 1024);
    }
    Row boxes = cells(0, 32);
    k.affine(boxes.data(), 32, boxes.data(), 1, cells(1, 32).data(), 0, 1024);
    CHECK(std::set(boxes.begin(), boxes.end()).size() == 1024);
  });
}

TEST_CASE("one Sobol' point is uniform over scrambles") {
  Source source(kernels_for(instruction_set()), 3);
  Row sample;
  Row u(32);
  for (std::uint64_t seed = 0; seed < 8192; ++seed) {
    source.start_chunk(seed, 0);
    source.start_block(0, 32);
    source.uniforms({{2}}, 0, u.data());
    sample.push_back(u[5]);
  }
  CHECK(distance(sample, [](double x) { return x; }) < 1.95);
}

TEST_CASE("increments built from principal components are independent standard normals") {
  constexpr std::size_t steps = 21;
  constexpr std::size_t n = 1U << 15U;
  const Kernels& k = kernels_for(instruction_set());
  Row durations = draws(k, 1, 32);
  durations.resize(steps);
  const Skeleton skeleton = make_skeleton(durations);
  const BrownianLayout layout{&skeleton, {{0, 1, 2, 3}}, {}};
  Source source(k, 4);
  source.start_chunk(1, 0);
  source.start_block(0, n);
  Brownian motion(layout, n);
  motion.start_block(source);
  std::vector<Row> z(steps, Row(n));
  for (std::size_t i = 0; i < steps; ++i) {
    motion.next(source, z[i].data());
    for (std::size_t j = 0; j <= i; ++j) {
      CHECK(std::abs(k.dot(z[i].data(), z[j].data(), n) / n - (i == j ? 1 : 0)) < 0.025);
    }
  }
}

TEST_CASE("Student's bounds are those of the tables") {
  CHECK(student_bound(0.95, 1) == doctest::Approx(12.7062).epsilon(1e-5));
  CHECK(student_bound(0.95, 31) == doctest::Approx(2.03951).epsilon(1e-5));
  CHECK(student_bound(0.99, 9999) == doctest::Approx(2.57632).epsilon(1e-5));
}

}  // namespace
}  // namespace heston_rg::detail

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>
#include <vector>

#include "models/catalogue.hpp"
#include "models/heston/transform.hpp"

namespace heston_rg::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

LogSum at(double date) { return {.payment = date, .dates = {date}, .weights = {1}}; }

LogTransform transform_of(const Model& model, const LogSum& sum, double accuracy = 1e-10) {
  return model_transform(square_root_of(*make_process(model)), sum, accuracy);
}

// Every kind of sum, with dates on the grid of stepped_transform.
std::vector<LogSum> sums() {
  return {at(2),
          {.payment = 2, .shift = 0.1, .dates = {0, 0.5, 1.5}, .weights = {0.2, 0.3, 0.4}},
          {.payment = 2, .dates = {0.75, 2}, .weights = {-1, 1}},
          {.payment = 2, .shift = -0.2, .density = 0.6, .end = 1.5}};
}

// The weight of the log spots after t; `side` picks the side of a date that t lies on.
double weight_after(const LogSum& sum, double t, double side) {
  double weight = sum.density * std::max(sum.end - t, 0.0);
  for (std::size_t j = 0; j < sum.dates.size(); ++j) {
    if (sum.dates[j] > side) weight += sum.weights[j];
  }
  return weight;
}

// The backward equations by the classical Runge-Kutta method. The state is the log transform's
// integral, then one coefficient for each kernel node of each process.
Complex stepped_transform(const SquareRootModel& coefficients, const LogSum& sum, Complex z) {
  using State = std::vector<Complex>;
  std::vector<SquareRoot> processes = coefficients.factors;
  if (coefficients.random_rate) processes.push_back(*coefficients.random_rate);
  State state(1);
  for (SquareRoot& process : processes) {
    if (!process.kernel) process.kernel = Kernel{.nodes = {0}, .weights = {1}};
    state.resize(state.size() + process.kernel->nodes.size());
  }
  constexpr int steps = 1600;
  const double h = sum.payment / steps;
  for (int step = steps; step > 0; --step) {
    const double to = step * h;
    const double side = to - h / 2;
    const double rate = (coefficients.rate.integral(to) - coefficients.rate.integral(to - h)) / h;
    const double yield =
        (coefficients.dividend.integral(to) - coefficients.dividend.integral(to - h)) / h;
    const auto slope = [&](double lag, const State& direction) {
      const Complex u = z * weight_after(sum, to - lag, side);
      State result{u * (rate - yield) - rate + jump_exponent(coefficients.jumps, u)};
      for (std::size_t p = 0; p < processes.size(); ++p) {
        const Piece& piece = processes[p].piece_at(side);
        const Kernel& kernel = *processes[p].kernel;
        const std::size_t first = result.size();
        const auto moved = [&](std::size_t m) {
          return state[first + m] + lag * direction[first + m];
        };
        Complex b = 0;
        for (std::size_t m = 0; m < kernel.nodes.size(); ++m) b += kernel.weights[m] * moved(m);
        const Complex f = (p < coefficients.factors.size() ? (u * u - u) / 2.0 : u - 1.0) +
                          (piece.rho * piece.sigma * u - piece.b) * b +
                          piece.sigma * piece.sigma * b * b / 2.0;
        result[0] += processes[p].start * f + piece.a * b;
        for (std::size_t m = 0; m < kernel.nodes.size(); ++m) {
          result.push_back(f - kernel.nodes[m] * moved(m));
        }
      }
      return result;
    };
    const State k1 = slope(0, state);
    const State k2 = slope(h / 2, k1);
    const State k3 = slope(h / 2, k2);
    const State k4 = slope(h, k3);
    for (std::size_t i = 0; i < state.size(); ++i) {
      state[i] += h / 6 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]);
    }
  }
  return state[0] + z * (sum.shift + weight_after(sum, 0, -1) * std::log(coefficients.spot));
}

// The fractional equation's solution is a power series in t^alpha, which converges for short t.
Complex series_transform(const RoughHeston& model, double t, Complex z) {
  const double alpha = *model.hurst + 0.5;
  std::vector<Complex> b{0};
  Complex sum = 0;
  for (std::size_t k = 0; k < 120; ++k) {
    Complex f = k == 0 ? (z * z - z) / 2.0 : (model.rho * model.sigma * z - model.kappa) * b[k];
    for (std::size_t j = 1; j < k; ++j) f += model.sigma * model.sigma / 2 * b[j] * b[k - j];
    const double power = static_cast<double>(k) * alpha + 1;
    sum += (model.v0 * f + model.kappa * model.theta * b[k]) * std::pow(t, power) / power;
    b.push_back(f * std::tgamma(power) / std::tgamma(power + alpha));
  }
  return sum;
}

TEST_CASE("transform: every model and sum agrees with stepping the backward equations") {
  const Curve curve{.times = {0.5, 1.25}, .zero_rates = {0.01, 0.04}};
  const CIRRate cir{0.03, 0.5, 0.05, 0.2};
  const Piecewise kappa{.breaks = {0.25, 1}, .values = {3, 0, 1}};
  const Piecewise sigma{.breaks = {0.5, 1.75}, .values = {0.8, 0, 0.4}};
  const Piecewise rho{.breaks = {1.25}, .values = {0.9, -1}};
  const Kernel kernel{.nodes = {0, 2, 15}, .weights = {0.5, 1, 2}};
  const std::vector<Model> models{
      Heston{100, 0.04, 1.5, 0.06, 0.6, -0.7, 0.03, 0.01},
      Heston{100, 0.09, 3.0, 0.04, 0.0, -0.7},
      Heston{100, 0.09, 3.0, 0.04, 1e-8, -0.7},
      Heston{100, 0.04, 1e-9, 0.04, 1e-8, 0.5},
      Heston{100, 0.04, 0.0, 0.04, 0.3, 1.0},
      Heston{100, 0.04, 0.1, 0.04, 1.0, 0.9},
      Heston{.spot = 100, .v0 = 0.04, .kappa = -0.8, .sigma = 0.4, .rho = -0.5, .a = 0.02},
      Heston{.spot = 100, .v0 = 0.04, .kappa = -0.8, .sigma = 1e-8, .rho = 0.5, .a = 0.02},
      Heston{100, 0, kappa, 0.05, sigma, rho, curve, curve},
      Heston{100, 0.04, 1.5, 0.04, 0.6, -0.7, cir, 0.0, NormalJumps{0.5, -0.1, 0.2}},
      Heston{100, 0.04, 1.5, 0.04, 0.6, -0.7, 0.0, curve, NormalJumps{2, -0.3, 0.01}},
      MultiHeston{100,
                  {{0.04, 1.5, 0.04, 0.6, -0.7}, {0.02, kappa, 0.03, 0.4, 0.3}},
                  curve,
                  0.0,
                  DoubleExponentialJumps{1, 0.3, 20, 10}},
      RoughHeston{100, 0.04, 0.3, 0.06, 0.4, -0.7, {}, kernel, cir, curve}};
  for (std::size_t index = 0; index < models.size(); ++index) {
    const SquareRootModel coefficients = square_root_of(*make_process(models[index]));
    for (const LogSum& sum : sums()) {
      const LogTransform transform = model_transform(coefficients, sum, 1e-10);
      for (const Complex z : {Complex{1, 0}, {-0.3, 0}, {0, 3}, {0.5, 0.4}, {0.5, -12}}) {
        INFO("model ", index, ", dates ", sum.dates.size(), ", z ", z.real(), " ", z.imag());
        CHECK(std::abs(transform(z) - stepped_transform(coefficients, sum, z)) < 2e-8);
      }
    }
  }
}

TEST_CASE("transform: the fractional equation agrees with its power series") {
  for (const double hurst : {1e-3, 0.1, 0.3, 0.499}) {
    const RoughHeston model{1, 0.04, 0.3, 0.08, 0.4, -0.7, hurst};
    for (const double accuracy : {1e-6, 1e-10}) {
      const LogTransform transform = transform_of(model, at(0.1), accuracy);
      for (const Complex z : {Complex{2, 0}, {0, 3}, {0.5, 6}}) {
        CHECK(std::abs(transform(z) - series_transform(model, 0.1, z)) < 2 * accuracy);
      }
    }
  }
}

TEST_CASE("transform: the rough model tends to Heston, for every sum, as H tends to 1/2") {
  for (const LogSum& sum : sums()) {
    const Complex rough =
        transform_of(RoughHeston{100, 0.04, 2, 0.06, 0.9, -0.7, 0.5 - 1e-10}, sum)({0.5, 4});
    const Complex plain = transform_of(Heston{100, 0.04, 2.0, 0.06, 0.9, -0.7}, sum)({0.5, 4});
    CHECK(std::abs(rough - plain) < 1e-9);
  }
}

TEST_CASE("transform: a node of 1e12 acts as an instant response") {
  // With sigma = 0 the node adds w / x times F to B, which divides F by 1 + kappa w / x.
  const Kernel stiff{.nodes = {0, 1e12}, .weights = {1, 1e6}};
  const double kappa = 1e4;
  const double damping = 1 + kappa * 1e-6;
  const double variance = 0.04 * 1e-3 + 0.46 * psi(kappa / damping, 1e-3) / damping;
  const Complex z{0.5, 100};
  const Complex value =
      transform_of(RoughHeston{1, 0.5, kappa, 0.04, 0, 0, {}, stiff}, at(1e-3))(z);
  CHECK(std::abs(value - (z * z - z) / 2.0 * variance) < 1e-8);
}

TEST_CASE("transform: closed form and collocation agree on random models, phase included") {
  std::mt19937_64 generator(7);
  const auto pick = [&](const std::vector<double>& values) {
    return values[generator() % values.size()];
  };
  for (int trial = 0; trial < 150; ++trial) {
    const double v0 = pick({0, 0.04, 0.5});
    const double kappa = pick({0, 0.1, 3, 15});
    const double theta = pick({0, 0.04, 0.2});
    const double sigma = pick({0, 1e-7, 0.3, 1, 3});
    const double rho = pick({-1, -0.7, 0, 0.9, 1});
    const double t = pick({1.0 / 365, 1, 30});
    const LogSum sum{.payment = t, .dates = {t / 3, t}, .weights = {pick({-0.5, 0, 0.5}), 0.5}};
    const Complex z{pick({0, 0.5, 1}), pick({0.01, 1, 20, 300})};
    const Complex closed = transform_of(Heston{1, v0, kappa, theta, sigma, rho}, sum)(z);
    const Kernel one{.nodes = {0}, .weights = {1}};
    const Complex solved =
        transform_of(RoughHeston{1, v0, kappa, theta, sigma, rho, {}, one}, sum)(z);
    INFO("trial ", trial);
    CHECK(std::abs(closed - solved) < 1e-8 * (1 + std::abs(closed)));
  }
}

TEST_CASE("transform: a real moment is infinite from its explosion on") {
  // With kappa = rho = 0, B = (omega / sigma^2) tan(omega t / 2) for omega^2 = sigma^2 z (z - 1).
  const double explosion = std::numbers::pi / std::sqrt(2.0);
  const Kernel one{.nodes = {0}, .weights = {1}};
  for (const Model& model : {Model{Heston{1, 0.04, 0.0, 0.04, 1.0, 0.0}},
                             Model{RoughHeston{1, 0.04, 0, 0.04, 1, 0, {}, one}}}) {
    for (const double z : {-1.0, 2.0}) {
      const double expected = 0.04 * std::sqrt(2.0) * std::tan(0.99 * std::numbers::pi / 2);
      CHECK(transform_of(model, at(0.99 * explosion))(z).real() ==
            doctest::Approx(expected).epsilon(1e-7));
      for (const double factor : {1.01, 2.0, 4.1}) {
        CHECK(transform_of(model, at(factor * explosion))(z).real() == infinity);
      }
    }
  }
  const Heston heavy{100, 0.04, 0.5, 0.04, 1.0, 0.9};
  CHECK(transform_of(heavy, at(10))(2).real() == infinity);
  CHECK(transform_of(heavy, at(10))(1).real() == doctest::Approx(std::log(100)).epsilon(1e-14));
  CHECK(transform_of(heavy, {.payment = 10, .density = 0.1, .end = 10})(4).real() == infinity);
  CHECK(transform_of(RoughHeston{1, 0.04, 0.3, 0.04, 1, -0.7, 0.1}, at(2))(-4).real() == infinity);
  const Heston kou{1, 0.04, 1.0, 0.04, 0.0, 0.0, 0.0, 0.0, DoubleExponentialJumps{1, 0.3, 3, 2}};
  for (const LogSum& sum : sums()) CHECK(transform_of(kou, sum)(8).real() == infinity);
  CHECK(std::isfinite(transform_of(Heston{1, 0, 1.0, 0.0, 1.0, 0.9}, at(10))(8).real()));
}

TEST_CASE("transform: it stays finite and bounded far up the line") {
  const std::vector<Model> models{
      Heston{1, 0.04, 0.5, 0.0, 1.0, 1.0, CIRRate{0.03, 0.5, 0.05, 0.2}},
      Heston{1, 1e-4, 1e4, 0.04, 100.0, -1.0, 0.0, 0.0, NormalJumps{1, -0.1, 0}},
      Heston{1, 1e-5, 1.0, 1e-6, 10.0, 1.0}, RoughHeston{1, 0.04, 0.3, 0.04, 3, -0.9, 0.05}};
  for (const Model& model : models) {
    for (const LogSum& sum : sums()) {
      const LogTransform transform = transform_of(model, sum, 1e-7);
      for (const double u : {1e3, 1e7}) {
        const Complex value = transform({0.5, u});
        CHECK(std::isfinite(value.imag()));
        CHECK(value.real() <= transform(0.5).real());
      }
    }
  }
}

}  // namespace
}  // namespace heston_rg::detail

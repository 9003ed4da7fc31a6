#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>
#include <vector>

#include "engines/fourier/inversion.hpp"
#include "models/catalogue.hpp"
#include "models/heston/transform.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::array payoffs{PutPayoff::vanilla, PutPayoff::cash, PutPayoff::asset};

// Z is a mixture of normals, whose masses may be negative.
struct Normal {
  double mass{};
  double mean{};
  double deviation{};
};
using Mixture = std::vector<Normal>;

LogTransform mixture_transform(const Mixture& mixture) {
  return [mixture](Complex z) {
    const auto log_of = [&](const Normal& n) {
      return z * (n.mean + n.deviation * n.deviation / 2 * z);
    };
    const Complex first = log_of(mixture.front());
    Complex sum = 0;
    for (const Normal& normal : mixture) sum += normal.mass * std::exp(log_of(normal) - first);
    return first + std::log(sum);
  };
}

double mixture_put(const Mixture& mixture, PutPayoff payoff, double strike) {
  double cash = 0;
  double asset = 0;
  for (const auto& [mass, mean, deviation] : mixture) {
    const double d = (std::log(strike) - mean) / deviation;
    cash += mass * std::erfc(-d / std::numbers::sqrt2) / 2;
    asset += mass * std::exp(mean + deviation * deviation / 2) *
             std::erfc((deviation - d) / std::numbers::sqrt2) / 2;
  }
  if (payoff == PutPayoff::vanilla) return strike * cash - asset;
  return payoff == PutPayoff::cash ? cash : asset;
}

// The error estimate must cover the true error, and meet the request.
void check_prices(const LogTransform& transform, const Mixture& mixture,
                  const std::vector<double>& strikes, double accuracy,
                  const std::optional<Revivals>& revivals = {}) {
  for (const PutPayoff payoff : payoffs) {
    const PutPrices prices = put_prices(transform, payoff, strikes, accuracy, revivals);
    for (std::size_t i = 0; i < strikes.size(); ++i) {
      INFO("payoff ", static_cast<int>(payoff), ", strike ", strikes[i], ", accuracy ", accuracy);
      CHECK(std::abs(prices.values[i] - mixture_put(mixture, payoff, strikes[i])) <=
            prices.errors[i]);
      CHECK(prices.errors[i] <= 1.01 * accuracy * (payoff == PutPayoff::cash ? 1 : strikes[i]));
    }
  }
}

LogSum at(double date) { return {.payment = date, .dates = {date}, .weights = {1}}; }

TEST_CASE("inversion: Black's prices, from a day to thirty years and far from the money") {
  for (const double deviation : {1e-4, 0.005, 0.2, 3.0}) {
    const Mixture black{{0.9, std::log(100) - deviation * deviation / 2, deviation}};
    for (const double accuracy : {1e-4, 1e-7, 1e-10}) {
      check_prices(mixture_transform(black), black, {50, 99.9, 100, 100.5, 200, 1e6}, accuracy);
      check_prices(mixture_transform(black), black, {1e-12, 100}, accuracy);
    }
  }
}

TEST_CASE("inversion: random signed mixtures, whose logarithms jump between branches") {
  std::mt19937_64 generator(3);
  const auto uniform = [&] { return static_cast<double>(generator() >> 11) * 0x1p-53; };
  for (int trial = 0; trial < 60; ++trial) {
    const double scale = std::pow(10.0, -2 * uniform());
    const double mass = trial % 2 == 0 ? -1 : 2 * uniform() - 1;  // -1 leaves no mass in all.
    const Mixture mixture{{1, 4, scale},
                          {mass, 4 + scale * (4 * uniform() - 2), scale * (1 + uniform())}};
    const std::vector strikes{std::exp(4 - 3 * scale * uniform()),
                              std::exp(4 + 3 * scale * uniform())};
    check_prices(mixture_transform(mixture), mixture, strikes, std::pow(10.0, -4 - 7 * uniform()));
  }
}

TEST_CASE("inversion: a transform that never decays") {
  const Mixture certain{{1, std::log(100), 0}};
  check_prices(mixture_transform(certain), certain, {60, 99, 100.1, 300}, 1e-8);
  const Mixture with_atom{{0.4, std::log(100), 0}, {0.6, std::log(95), 0.2}};
  check_prices(mixture_transform(with_atom), with_atom, {60, 99, 101, 300}, 1e-8);

  const std::array on_atom{100.0};
  CHECK(std::abs(
            put_prices(mixture_transform(certain), PutPayoff::vanilla, on_atom, 1e-13).values[0]) <
        1e-11);
  // A digital struck on the atom has no price to within rounding, and the error says so.
  CHECK(put_prices(mixture_transform(certain), PutPayoff::cash, on_atom, 1e-8).errors[0] > 0.5);
}

TEST_CASE("inversion: two atoms exhaust the evaluations, and the error still covers") {
  const Mixture atoms{{0.5, std::log(90), 0}, {0.5, std::log(120), 0}};
  const std::array strikes{100.0};
  const PutPrices prices = put_prices(mixture_transform(atoms), PutPayoff::vanilla, strikes, 1e-14);
  CHECK(std::abs(prices.values[0] - 5) <= prices.errors[0]);
  CHECK(prices.errors[0] < 0.01);
}

TEST_CASE("inversion: many jumps of one size, whose transform comes back after a deep trough") {
  const NormalJumps jumps{20, -0.05, 0.001};
  const double variance = 1e-4;
  Mixture merton;
  double mass = std::exp(-jumps.intensity);
  for (int n = 0; n < 80; ++n) {
    merton.push_back({mass, std::log(100) - variance / 2 - jump_compensator(jumps) + n * jumps.mean,
                      std::sqrt(variance + n * jumps.std * jumps.std)});
    mass *= jumps.intensity / (n + 1);
  }
  const SquareRootModel coefficients = square_root_of(
      *make_process(Heston{100, variance, 1.0, variance, 0.0, 0.0, 0.0, 0.0, jumps}));
  for (const double accuracy : {1e-5, 1e-10}) {
    check_prices(model_transform(coefficients, at(1)), merton, {80, 100, 117}, accuracy,
                 jump_revivals(coefficients, at(1)));
  }
}

TEST_CASE("inversion: Lewis's high-precision Heston price, from few evaluations") {
  // QuantLib, test-suite/hestonmodel.cpp, testAlanLewisReferencePrices.
  const LogTransform transform = model_transform(
      square_root_of(*make_process(Heston{100, 0.04, 4.0, 0.25, 1.0, -0.5, 0.01, 0.02})), at(1));
  int evaluations = 0;
  const LogTransform counted = [&](Complex z) {
    ++evaluations;
    CHECK((z.real() >= 0 && z.real() <= 1));
    return transform(z);
  };
  const std::array strikes{80.0, 90.0, 100.0, 110.0, 120.0};
  CHECK(std::abs(put_prices(counted, PutPayoff::vanilla, strikes, 1e-7).values[0] -
                 7.958878113256768) < 8e-6);
  CHECK(evaluations <= 150);
  CHECK(std::abs(put_prices(transform, PutPayoff::vanilla, strikes, 1e-14).values[0] -
                 7.958878113256768) < 8e-13);
}

TEST_CASE("inversion: strikes of 0 or less, a null measure and a broken transform") {
  const Mixture black{{1, 0, 0.2}};
  const std::array strikes{-1.0, 1.0, 0.0};
  const PutPrices prices = put_prices(mixture_transform(black), PutPayoff::vanilla, strikes, 1e-12);
  CHECK(prices.values[0] == 0);
  CHECK(std::abs(prices.values[1] - mixture_put(black, PutPayoff::vanilla, 1)) < 1e-12);
  CHECK(prices.values[2] == 0);

  constexpr double infinity = std::numeric_limits<double>::infinity();
  const PutPrices null =
      put_prices([](Complex) { return Complex{-infinity}; }, PutPayoff::cash, strikes, 1e-12);
  CHECK(null.values[1] == 0);
  CHECK(null.errors[1] == 0);
  for (const double bad : {infinity, std::numeric_limits<double>::quiet_NaN()}) {
    for (const double from : {-1.0, 5.0}) {
      const auto broken = [&](Complex z) { return z.imag() > from ? bad : 0.02 * z * z; };
      CHECK(put_prices(broken, PutPayoff::vanilla, strikes, 1e-9).errors[1] == infinity);
    }
  }
}

}  // namespace
}  // namespace heston_rg::detail

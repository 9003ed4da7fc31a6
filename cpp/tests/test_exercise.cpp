// Early exercise and cash dividends through the C++ interface, and the network's kernels.

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>
#include <vector>

#include "heston_rg/heston_rg.hpp"
#include "simd/kernels.hpp"

namespace heston_rg {
namespace {

Heston desk() {
  return {.spot = 100,
          .v0 = 0.04,
          .kappa = 1.5,
          .theta = 0.05,
          .sigma = 0.9,
          .rho = -0.75,
          .rate = 0.03,
          .dividend = 0.01};
}

TEST_CASE("a Bermudan and its script have one price, between two bounds") {
  Bermudan put{.strike = {100}, .kind = Kind::put};
  ProgramBuilder path;
  for (int k = 1; k <= 12; ++k) {
    put.dates.push_back(k / 12.0);
    path.exercise(maximum(100 - path.spot(k / 12.0), 0), k / 12.0);
  }
  const Options options{.tol = 0.2, .seed = 1, .confidence = 0.99};
  const Estimate estimate = price(desk(), put, options);
  CHECK(estimate.converged);
  CHECK(std::abs(estimate.value[0] - 5.8673621) < 0.2);
  REQUIRE(estimate.bounds.size() == 2);
  CHECK(estimate.bounds[0].value[0] <= estimate.bounds[1].value[0]);
  CHECK(price(desk(), Program::from_bytes(path.finish().to_bytes()), options).value ==
        estimate.value);
  CHECK(price(desk(), European{{100}, 1, Kind::put}, options).bounds.empty());
}

TEST_CASE("an issuer calls a bond whose coupon beats the rate") {
  ProgramBuilder path;
  path.exercise(100, 0.5, Party::issuer);
  path.pay(110, 1);
  CHECK(price(desk(), path.finish(), {.seed = 1}).value[0] ==
        doctest::Approx(100 * std::exp(-0.015)).epsilon(1e-5));
}

TEST_CASE("an American call is exercised before a cash dividend") {
  const Heston model{.spot = 2900, .v0 = 0.04, .cash_dividends = {{27 / 365.0}, {40}}};
  const American call{{2800}, 28 / 365.0, Kind::call};
  const Estimate estimate = price(model, Program::from_bytes(call.program().to_bytes()),
                                  {.tol = 0.5, .seed = 1, .confidence = 0.99});
  CHECK(estimate.converged);
  CHECK(std::abs(estimate.value[0] - 124.303) < 0.5);
  CHECK_THROWS_AS(fourier_price(model, European{{2800}, 1, Kind::call}), std::invalid_argument);
}

TEST_CASE("a network's slopes are those of its value and its gains") {
  constexpr detail::NetworkShape shape{3, 5};
  constexpr std::size_t n = detail::row_granule;
  std::mt19937_64 random(1);  // NOLINT(cert-*,bugprone-random-generator-seed)
  const auto draws = [&](std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = std::uniform_real_distribution(-1.0, 1.0)(random);
    return values;
  };
  std::vector<double> numbers = draws(shape.count());
  numbers[0] = 1;
  std::fill_n(&numbers[shape.reaches()], shape.inputs, 10);
  const std::vector<double> regressors = draws(shape.inputs * n);
  const std::vector<double> shocks = draws(shape.inputs * n);
  const std::vector<double> weights(n, 1);

  for (const std::string& isa : instruction_sets()) {
    const detail::Kernels& kernels = detail::kernels_for(isa);
    std::vector<double> slopes(shape.count() * n);
    kernels.value_slopes({shape, numbers.data()}, regressors.data(), weights.data(),
                         &slopes[shape.hidden(0) * n], n);
    kernels.gain_slopes({shape, numbers.data()}, regressors.data(), shocks.data(), weights.data(),
                        &slopes[shape.hedge_weights() * n], n);
    for (std::size_t k = shape.hidden(0); k < shape.count(); ++k) {
      constexpr double step = 1e-6;
      const auto moved = [&](double shift) {
        std::vector<double> own = numbers;
        own[k] += shift;
        std::vector<double> values(n);
        std::vector<double> gains(n);
        kernels.apply_network({shape, own.data()}, regressors.data(), shocks.data(), values.data(),
                              gains.data(), n);
        return k < shape.hedge_weights() ? values : gains;
      };
      const std::vector<double> up = moved(step);
      const std::vector<double> down = moved(-step);
      for (std::size_t i = 0; i < n; ++i)
        CHECK(std::abs((up[i] - down[i]) / (2 * step) - slopes[k * n + i]) < 1e-8);
    }
  }
}

}  // namespace
}  // namespace heston_rg

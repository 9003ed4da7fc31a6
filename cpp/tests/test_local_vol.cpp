// The model with a leverage from C++, and the kernel of its step on every instruction set.
#include <doctest/doctest.h>

#include <cmath>

#include "heston_rg/heston_rg.hpp"
#include "models/local_vol/lamperti_table.hpp"
#include "simd/kernels.hpp"

namespace heston_rg::detail {
namespace {

TEST_CASE("a leverage of 2 gives the price of four times the variance, in both engines") {
  const Heston calm{
      .spot = 100, .v0 = 0.01, .kappa = 1.0, .theta = 0.01, .sigma = 0.2, .rho = -0.7};
  const Heston wild{
      .spot = 100, .v0 = 0.04, .kappa = 1.0, .theta = 0.04, .sigma = 0.4, .rho = -0.7};
  const StochasticLocalVol model{calm, {.times = {0}, .spots = {100}, .values = {{2}}}};
  const European put{.strike = {95}, .maturity = 1, .kind = Kind::put};
  const double truth = fourier_price(wild, put)[0];
  CHECK(std::abs(price(model, put, {.tol = 1e-3}).value[0] - truth) < 1e-3);
  CHECK(std::abs(price(model, put, {.tol = 0.01, .seed = 1}).value[0] - truth) < 0.02);
}

// Without a variance to drift by, a step follows dx = L(x) dM exactly.
TEST_CASE("a shock moves the log spot along the flow of the leverage") {
  std::vector<double> nodes;
  std::vector<double> values;
  for (int j = -60; j <= 60; ++j) {
    nodes.push_back(0.01 * j * j * j / 3600 + 0.002 * j + 0.001 * std::sin(j));
    values.push_back(1 + 0.5 * std::cos(0.7 * j));
  }
  const LeverageTable leverage({0}, nodes, values);
  LampertiTable table;
  table.build(leverage, 0, 1, 0, false);

  constexpr std::size_t n = 320;
  std::vector<double> starts(n);
  std::vector<double> shocks(n);
  std::vector<double> ends(n);
  for (std::size_t i = 0; i < n; ++i) {
    ends[i] = starts[i] = std::sin(1.7 * static_cast<double>(i));
    shocks[i] = 0.3 * std::cos(2.3 * static_cast<double>(i));
    constexpr int parts = 4000;
    for (int part = 0; part < parts; ++part) {
      const double middle = ends[i] + leverage.at(0, ends[i]) * shocks[i] / (2 * parts);
      ends[i] += leverage.at(0, middle) * shocks[i] / parts;
    }
  }
  for (const std::string& set : instruction_sets()) {
    std::vector<double> spots = starts;
    std::vector<double> means = shocks;
    std::vector<std::vector<double>> zeros(5, std::vector<double>(n));
    kernels_for(set).levered_step(table.view(),
                                  {.log_spot = spots.data(),
                                   .integral = zeros[0].data(),
                                   .start = zeros[1].data(),
                                   .end = zeros[1].data(),
                                   .normal = zeros[1].data(),
                                   .own_mean = means.data(),
                                   .own_variance = zeros[2].data(),
                                   .own_integral = zeros[3].data(),
                                   .deviation = zeros[4].data()},
                                  n);
    for (std::size_t i = 0; i < n; ++i) CHECK(std::abs(spots[i] - ends[i]) < 1e-5);
  }
}

}  // namespace
}  // namespace heston_rg::detail

// The matched step, and several assets through the public interface.
#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>
#include <stdexcept>

#include "heston_rg/heston_rg.hpp"
#include "models/heston/step_slopes.hpp"
#include "models/multi_asset/matched_steps.hpp"
#include "simd/rows.hpp"

namespace heston_rg::detail {
namespace {

enum Row : std::uint8_t { y, log_spot, integral, loading, w0, w1, b0, b1, row_count };
constexpr double loading_weight = 0.3;

void take_step(const Kernels& kernels, const MatchedConstants& constants, Rows rows) {
  kernels.matched_step(constants,
                       {rows[y],
                        rows[log_spot],
                        rows[integral],
                        rows[loading],
                        loading_weight,
                        {rows[w0], rows[w1]},
                        {rows[b0], rows[b1]}},
                       rows.width);
}

TEST_CASE("the matched step has the mean and the variance of the model") {
  // Without rho, only the two modes of B drive the variance: a product rule integrates over them.
  constexpr std::size_t side = 512;
  constexpr double spacing = 16.0 / side;
  const RowBuffer buffer(row_count, side * side);
  const Rows rows = buffer.rows(side * side);
  for (const double sigma : {1e-6, 0.3, 0.9, 2.0}) {
    for (const double start : {0.0, 0.003, 0.05}) {
      const Piece piece{1, 0.075, 1.5, sigma, 0};
      const double h = sigma > 0.5 ? 0.5 : 0.1;  // On both sides of the closed forms' threshold.
      for (std::size_t i = 0; i < side; ++i) {
        for (std::size_t j = 0; j < side; ++j) {
          rows[b0][i * side + j] = -8 + spacing * static_cast<double>(i);
          rows[b1][i * side + j] = -8 + spacing * static_cast<double>(j);
        }
      }
      std::fill_n(rows[y], rows.width, start);
      rows.clear(integral);
      take_step(kernels_for(instruction_set()), matched_constants(piece, h), rows);
      const double decay = std::exp(-piece.b * h);
      const double theta = piece.a / piece.b;
      const double mean = theta + (start - theta) * decay;
      const auto expect = [&](auto value) {
        double sum = 0;
        for (std::size_t i = 0; i < rows.width; ++i)
          sum += value(i) * std::exp(-(rows[b0][i] * rows[b0][i] + rows[b1][i] * rows[b1][i]) / 2);
        return sum * spacing * spacing / (2 * std::numbers::pi);
      };
      const double variance =
          sigma * sigma * (1 - decay) / piece.b * (start * decay + theta * (1 - decay) / 2);
      CHECK(expect([&](std::size_t i) { return rows[y][i]; }) / mean ==
            doctest::Approx(1).epsilon(1e-5));
      CHECK(expect([&](std::size_t i) { return std::pow(rows[y][i] - mean, 2); }) / variance ==
            doctest::Approx(1).epsilon(1e-3));
      CHECK(expect([&](std::size_t i) { return rows[integral][i]; }) /
                (theta * h + (start - theta) * (1 - decay) / piece.b) ==
            doctest::Approx(1).epsilon(1e-5));
    }
  }
}

TEST_CASE("the matched step's adjoint is its derivative") {
  constexpr std::size_t n = 64;
  constexpr std::array<double, 4> seeds{0.7, -1.3, 0.4, 2.1};  // The adjoints of the first rows.
  constexpr double h = 0.1;
  const Piece piece{1, 0.075, 1.5, 0.9, -0.75};
  const RowBuffer inputs(row_count, n);
  const Rows start = inputs.rows(n);
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  for (std::size_t i = 0; i < n; ++i) start[y][i] = 1e-4 + 0.05 * std::pow(normal(random), 2);
  std::generate(start[w0], start[row_count], [&] { return normal(random); });

  for (const std::string& name : instruction_sets()) {
    const Kernels& kernels = kernels_for(name);
    const MatchedConstants constants = matched_constants(piece, h);
    const MatchedSlopes slopes = slopes_of_constants(piece, h, matched_constants);
    const RowBuffer adjoints(std::size_t{row_count} + step_input::count + 1, n);
    const Rows d = adjoints.rows(n);
    for (std::size_t row = 0; row < seeds.size(); ++row) std::fill_n(d[row], n, seeds[row]);
    const Rows by_input = d.from(row_count);
    kernels.slopes->matched_step_back(
        {&constants,
         &slopes,
         true,
         loading_weight,
         start[y],
         {start[w0], start[w1]},
         {start[b0], start[b1]}},
        {d[y],
         d[log_spot],
         d[integral],
         d[loading],
         {by_input[0], by_input[1], by_input[2], by_input[3], by_input[4]},
         by_input[5],
         {d[w0], d[w1]},
         {d[b0], d[b1]}},
        n);

    // Places count as the rows of d.
    const auto result = [&](std::size_t place, double shift) {
      const RowBuffer copy(row_count, n);
      const Rows rows = copy.rows(n);
      std::copy_n(start.data, row_count * n, rows.data);
      std::array numbers{piece.a, piece.b, piece.sigma, piece.rho, h};
      if (place >= row_count) numbers[place - row_count] += shift;
      for (std::size_t i = 0; i < n && place < row_count; ++i) rows[place][i] += shift;
      take_step(kernels,
                matched_constants({1, numbers[0], numbers[1], numbers[2], numbers[3]}, numbers[4]),
                rows);
      std::vector<double> sums(n);
      kernels.weighted_sum(sums.data(), nullptr, seeds.data(), rows.data, seeds.size(), n);
      return sums;
    };
    for (std::size_t place = 0; place < std::size_t{row_count} + step_input::count; ++place) {
      if (place > y && place < w0) continue;
      constexpr double step = 1e-7;
      const std::vector<double> up = result(place, step);
      const std::vector<double> down = result(place, -step);
      for (std::size_t i = 0; i < n; ++i)
        CHECK(d[place][i] == doctest::Approx((up[i] - down[i]) / (2 * step)).epsilon(1e-5));
    }
  }
}

TEST_CASE("several assets from C++") {
  const Heston asset{
      .spot = 100, .v0 = 0.04, .kappa = 1.0, .theta = 0.04, .sigma = 0.0, .rho = 0.0};
  const MultiAsset model{.assets = {asset, asset}, .correlation = Matrix{{1, 0.5}, {0.5, 1}}};
  const double margrabe =
      100 * std::erf(0.1 / std::numbers::sqrt2);  // The ratio's volatility is 0.2.
  ProgramBuilder path;
  path.pay(maximum(path.spot(1, 1) - path.spot(1, 0), 0), 1);
  const Basket exchange{.strike = {0}, .maturity = 1, .kind = Kind::call, .weights = {1, -1}};
  const Rainbow best{.strike = {0}, .maturity = 1, .kind = Kind::call, .of = Of::best};
  const std::vector<Estimate> prices =
      price(model, std::vector<Contract>{exchange, path.finish(), best}, {.tol = 0.03, .seed = 1});
  CHECK(std::abs(prices[0].value[0] - margrabe) < 0.06);
  CHECK(std::abs(prices[1].value[0] - margrabe) < 0.06);
  CHECK(std::abs(prices[2].value[0] - 100 - margrabe) < 0.06);

  const Greeks all = greeks(model, exchange, {"correlation[0,1]"}, {.paths = 8192, .seed = 1});
  REQUIRE(all.gamma.value.size() == 4);
  CHECK(std::abs(all.delta.value[0] - (0.5 + margrabe / 200)) < 0.01);
  CHECK(std::abs(all.gamma.value[1] + 0.01985) < 0.004);
  CHECK(simulate(model, {0.5, 1}, {.paths = 10, .seed = 1}).spot.size() == 40);
  CHECK_THROWS_AS(price(model, European{.strike = {100}, .maturity = 1}), std::invalid_argument);
}

TEST_CASE("a repaired correlation is reported to the monitor") {
  const Heston asset{
      .spot = 100, .v0 = 0.04, .kappa = 1.0, .theta = 0.04, .sigma = 0.3, .rho = 0.0};
  std::string warning;
  simulate(
      MultiAsset{.assets = {asset, asset, asset}, .correlation = -0.50003}, {1},
      {.paths = 1, .monitor = {.warn = [&](const std::string& message) { warning = message; }}});
  CHECK(warning.starts_with("correlation is not positive semidefinite"));
}

}  // namespace
}  // namespace heston_rg::detail

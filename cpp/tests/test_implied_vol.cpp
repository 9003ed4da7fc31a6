#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "heston_rg/heston_rg.hpp"

namespace heston_rg {
namespace {

double black(double forward, double strike, double deviation, Kind kind) {
  const double sign = kind == Kind::call ? 1 : -1;
  const auto cdf = [&](double d) { return std::erfc(-sign * d / std::numbers::sqrt2) / 2; };
  const double d = std::log(forward / strike) / deviation + deviation / 2;
  return sign * (forward * cdf(d) - strike * cdf(d - deviation));
}

TEST_CASE("implied vol: inverts Black's formula out of the money, to 30 deviations") {
  for (const double vol : {1e-3, 0.02, 0.3, 1.0, 3.0}) {
    for (const double deviations : {-30.0, -8.0, -1.0, -1e-6, 0.0, 0.3, 3.0, 13.0}) {
      const double strike = 100 * std::exp(deviations * vol * 2);
      const Kind kind = strike > 100 ? Kind::call : Kind::put;
      const double price = 0.9 * black(100, strike, vol * 2, kind);
      INFO("vol ", vol, ", deviations ", deviations);
      CHECK(std::abs(implied_vol(price, 100, strike, 4, kind, 0.9) / vol - 1) < 1e-11);
    }
  }
}

TEST_CASE("implied vol: options in the money go through parity") {
  CHECK(std::abs(implied_vol(black(100, 70, 0.2, Kind::call), 100, 70, 1, Kind::call) - 0.2) <
        1e-12);
  CHECK(std::abs(implied_vol(black(100, 150, 0.2, Kind::put), 100, 150, 1, Kind::put) - 0.2) <
        1e-12);
}

TEST_CASE("implied vol: the no-arbitrage bounds") {
  CHECK(implied_vol(0, 100, 120, 1, Kind::call) == 0);
  CHECK(implied_vol(0.7 * 20, 100, 120, 1, Kind::put, 0.7) == 0);
  for (const double price : {-1.0, 19.99, 120.0, 121.0, std::numeric_limits<double>::infinity(),
                             std::numeric_limits<double>::quiet_NaN()}) {
    CHECK(std::isnan(implied_vol(price, 100, 120, 1, Kind::put)));
  }
  CHECK(implied_vol(std::nextafter(120.0, 0.0), 100, 120, 1, Kind::put) > 15);
  CHECK(implied_vol(std::numeric_limits<double>::denorm_min(), 100, 120, 1, Kind::call) > 0.004);
}

TEST_CASE("implied vol: bad arguments are named") {
  using doctest::Contains;
  CHECK_THROWS_WITH_AS(implied_vol(1, 0, 1, 1, Kind::put), Contains("forward"),
                       std::invalid_argument);
  CHECK_THROWS_WITH_AS(implied_vol(1, 1, -1, 1, Kind::put), Contains("strike"),
                       std::invalid_argument);
  CHECK_THROWS_WITH_AS(implied_vol(1, 1, 1, 0, Kind::put), Contains("maturity"),
                       std::invalid_argument);
  CHECK_THROWS_WITH_AS(implied_vol(1, 1, 1, 1, Kind::put, 0), Contains("discount"),
                       std::invalid_argument);
}

}  // namespace
}  // namespace heston_rg

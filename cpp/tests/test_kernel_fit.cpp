#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "engines/fourier/inversion.hpp"
#include "models/catalogue.hpp"
#include "models/heston/fractional_kernel.hpp"
#include "models/heston/transform.hpp"
#include "models/rough/kernel_fit.hpp"

namespace heston_rg::detail {
namespace {

// The largest gap between the puts of the rough model and of the one with this kernel.
double price_error(double hurst, double maturity, const Kernel& kernel) {
  const auto puts = [&](std::optional<double> index, const std::optional<Kernel>& nodes) {
    const SquareRootModel coefficients =
        square_root_of(*make_process(RoughHeston{100, 0.04, 0.3, 0.04, 0.4, -0.7, index, nodes}));
    const LogSum sum{.payment = maturity, .dates = {maturity}, .weights = {1}};
    return put_prices(model_transform(coefficients, sum, 1e-8), PutPayoff::vanilla,
                      std::array{80.0, 100.0, 110.0}, 1e-8)
        .values;
  };
  const std::vector<double> rough = puts(hurst, {});
  const std::vector<double> fitted = puts({}, kernel);
  double error = 0;
  for (std::size_t i = 0; i < rough.size(); ++i) {
    REQUIRE(std::isfinite(rough[i] - fitted[i]));  // std::max would drop a NaN.
    error = std::max(error, std::abs(rough[i] - fitted[i]));
  }
  return error;
}

TEST_CASE("fractional kernel: the long sum of exponentials meets its accuracy") {
  for (const double hurst : {1e-6, 0.1, 0.4, 0.5 - 1e-9}) {
    for (const double accuracy : {1e-5, 1e-11}) {
      const Kernel kernel = fractional_kernel(hurst, 3, accuracy);
      for (const double t : {3e-6, 1e-3, 0.4, 3.0}) {
        double value = 0;
        for (std::size_t m = 0; m < kernel.nodes.size(); ++m) {
          value += kernel.weights[m] * std::exp(-kernel.nodes[m] * t);
        }
        CHECK(std::abs(value * std::tgamma(hurst + 0.5) / std::pow(t, hurst - 0.5) - 1) < accuracy);
      }
    }
  }
}

TEST_CASE("kernel fit: a valid kernel whose Laplace transform tends to the fractional one") {
  for (const double hurst : {1e-9, 0.1, 0.3, 0.5 - 1e-12}) {
    for (const double horizon : {1.0 / 365, 1.0, 30.0}) {
      for (int count = 1; count <= max_fitted_nodes; ++count) {
        const Kernel kernel = fit_kernel(hurst, horizon, count);
        REQUIRE(kernel.nodes.size() == static_cast<std::size_t>(count));
        CHECK_NOTHROW(validate(kernel));
        const double s = 8 / horizon;
        double laplace = 0;
        for (std::size_t m = 0; m < kernel.nodes.size(); ++m)
          laplace += kernel.weights[m] / (s + kernel.nodes[m]);
        CHECK(std::abs(laplace * std::pow(s, hurst + 0.5) - 1) <
              std::max(2 * std::pow(0.07, count), 1e-13));
      }
    }
  }
}

TEST_CASE("kernel fit: prices converge to the rough ones") {
  for (const double hurst : {0.02, 0.3}) {
    CHECK(price_error(hurst, 2, fit_kernel(hurst, 2, 2)) < 2e-2);
    CHECK(price_error(hurst, 2, fit_kernel(hurst, 2, 4)) < 5e-4);
    CHECK(price_error(hurst, 2, fit_kernel(hurst, 2, 8)) < 2e-5);
  }
}

TEST_CASE("kernel fit: three nodes price better than the paper's, and are smaller") {
  const Kernel kernel = fit_kernel(0.1, 1, 3);
  CHECK(price_error(0.1, 1, kernel) < price_error(0.1, 1, Kernel::paper()) / 5);
  CHECK(std::ranges::max(kernel.nodes) < std::ranges::max(Kernel::paper().nodes) / 2);
}

TEST_CASE("kernel fit: impossible requests are refused") {
  CHECK_THROWS_AS(fit_kernel(0, 1, 3), std::invalid_argument);
  CHECK_THROWS_AS(fit_kernel(0.1, 0, 3), std::invalid_argument);
  CHECK_THROWS_AS(fit_kernel(0.1, 1, max_fitted_nodes + 1), std::invalid_argument);
}

}  // namespace
}  // namespace heston_rg::detail

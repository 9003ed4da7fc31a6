// The cost of transforms and of their inversion, and the price error of the fitted rough kernels.
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <limits>
#include <vector>

#include "engines/fourier/inversion.hpp"
#include "models/catalogue.hpp"
#include "models/heston/transform.hpp"
#include "models/rough/kernel_fit.hpp"

namespace {

using namespace heston_rg;
using namespace heston_rg::detail;

LogSum average_of(int fixings, double maturity) {
  LogSum sum{.payment = maturity};
  for (int k = 1; k <= fixings; ++k) {
    sum.dates.push_back(maturity * k / fixings);
    sum.weights.push_back(1.0 / fixings);
  }
  return sum;
}

// The best of several runs, set-up included.
void time_strip(const char* name, const Model& model, const LogSum& sum, double accuracy) {
  std::array<double, 20> strikes{};
  for (std::size_t i = 0; i < strikes.size(); ++i) strikes[i] = 70 + 3 * static_cast<double>(i);
  double best = std::numeric_limits<double>::infinity();
  int evaluations = 0;
  for (int run = 0; run < 15; ++run) {
    const auto began = std::chrono::steady_clock::now();
    const LogTransform transform =
        model_transform(square_root_of(*make_process(model)), sum, accuracy);
    evaluations = 0;
    const auto counted = [&](Complex z) {
      ++evaluations;
      return transform(z);
    };
    put_prices(counted, PutPayoff::vanilla, strikes, accuracy);
    const std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - began;
    best = std::min(best, time.count());
  }
  std::printf("%-40s %8.0e %12d %10.3f\n", name, accuracy, evaluations, best);
}

void report_costs() {
  const Heston heston{100, 0.04, 0.3, 0.04, 0.4, -0.7};
  const RoughHeston rough{100, 0.04, 0.3, 0.04, 0.4, -0.7, 0.1};
  const RoughHeston multifactor{100, 0.04, 0.3, 0.04, 0.4, -0.7, {}, Kernel::paper()};
  std::printf("%-40s %8s %12s %10s\n", "20 strikes, one year", "accuracy", "evaluations", "ms");
  time_strip("Heston, European", heston, average_of(1, 1), 1e-7);
  time_strip("Heston, European", heston, average_of(1, 1), 1e-14);
  time_strip("Heston, 12 fixings", heston, average_of(12, 1), 1e-14);
  time_strip("Heston, continuous average", heston, {.payment = 1, .density = 1, .end = 1}, 1e-8);
  time_strip("Multifactor, European", multifactor, average_of(1, 1), 1e-8);
  time_strip("Rough, European", rough, average_of(1, 1), 1e-6);
  time_strip("Rough, European", rough, average_of(1, 1), 1e-8);
  time_strip("Rough, 12 fixings", rough, average_of(12, 1), 1e-8);
}

// European and geometric Asian puts, from 1.5 deviations below the spot to 1 above.
std::vector<double> puts_of(const RoughHeston& model, double maturity) {
  std::array strikes{-1.5, -0.7, 0.0, 0.5, 1.0};
  for (double& k : strikes) k = model.spot * std::exp(k * std::sqrt(model.theta * maturity));
  std::vector<double> prices;
  for (const int fixings : {1, 3}) {
    const auto transform =
        model_transform(square_root_of(*make_process(model)), average_of(fixings, maturity));
    const PutPrices puts = put_prices(transform, PutPayoff::vanilla, strikes, 1e-9);
    prices.insert(prices.end(), puts.values.begin(), puts.values.end());
  }
  return prices;
}

// The largest over five models, with a kernel for one year rescaled to each maturity.
double price_error(double hurst, const Kernel& unit) {
  struct Case {
    RoughHeston model;
    double maturity;
  };
  const std::array cases{Case{{100, 0.02, 0.3, 0.0667, 0.3, -0.7, hurst}, 0.1},
                         Case{{100, 0.1, 2, 0.05, 1, -0.8, hurst}, 0.5},
                         Case{{100, 0.04, 0.3, 0.04, 0.4, -0.7, hurst}, 1},
                         Case{{100, 0.04, 8, 0.08, 2, -0.7, hurst}, 3},
                         Case{{100, 0.02, 1.5, 0.06, 0.6, -0.7, hurst}, 5}};
  double error = 0;
  for (const auto& [model, maturity] : cases) {
    RoughHeston fitted = model;
    fitted.hurst.reset();
    fitted.kernel = unit;
    for (double& node : fitted.kernel->nodes) node /= maturity;
    for (double& weight : fitted.kernel->weights) weight *= std::pow(maturity, hurst - 0.5);
    const std::vector<double> exact = puts_of(model, maturity);
    const std::vector<double> near = puts_of(fitted, maturity);
    for (std::size_t i = 0; i < exact.size(); ++i)
      error = std::max(error, std::abs(near[i] - exact[i]));
  }
  return error;
}

void report_kernel(const char* name, double hurst, const Kernel& kernel) {
  double at_zero = 0;
  for (const double weight : kernel.weights) at_zero += weight;
  std::printf("%-8s %5.2f %6zu %13.1f %6.1f %12.1e\n", name, hurst, kernel.nodes.size(),
              std::ranges::max(kernel.nodes), at_zero, price_error(hurst, kernel));
}

}  // namespace

int main() {
  report_costs();
  std::printf("\nkernel       H  nodes  largest node   K(0)  price error\n");
  report_kernel("paper", 0.1, Kernel::paper());
  for (const double hurst : {0.01, 0.1, 0.3}) {
    for (const int count : {1, 2, 3, 4, 6, 8, 12}) {
      report_kernel("fitted", hurst, fit_kernel(hurst, 1, count));
    }
  }
}

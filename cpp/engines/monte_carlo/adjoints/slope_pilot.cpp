#include "engines/monte_carlo/adjoints/slope_pilot.hpp"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

#include "execution/work.hpp"

namespace heston_rg::detail {

std::vector<PowerSums> sample_slopes(const TermSetup& setup, std::uint64_t seed, std::size_t paths,
                                     double seconds, Coefficients& coefficients) {
  const Valuation& valuation = *setup.simulation->valuation;
  if (valuation.directions().empty()) return {};
  Evaluator evaluator(setup, false);
  evaluator.differentiate(coefficients);
  std::vector<double> means(valuation.strikes());
  coefficients.baselines = means;
  const std::size_t first_paths = std::min(paths, baseline_paths);
  evaluator.for_each_block(seed, {0, 0, first_paths}, false, [&](std::size_t count) {
    for (std::size_t strike = 0; strike < means.size(); ++strike) {
      const double* residuals = evaluator.coarse_residuals(strike);
      means[strike] +=
          std::accumulate(residuals, residuals + count, 0.0) / static_cast<double>(first_paths);
    }
  });
  coefficients.baselines = std::move(means);

  std::vector<PowerSums> all(valuation.outputs().size() - valuation.first_adjoint());
  evaluator.for_each_block_within(seconds, seed, {1, 0, paths}, [&](std::size_t count) {
    for (std::size_t i = 0; i < all.size(); ++i) {
      all[i].count += static_cast<double>(count);
      for (const double slope : std::span(evaluator.slopes(valuation.first_adjoint() + i), count)) {
        all[i].sums[0] += slope;
        all[i].sums[1] += slope * slope;
      }
    }
  });
  count_work((static_cast<double>(first_paths) + all[0].count) * setup.cost);
  return all;
}

}  // namespace heston_rg::detail

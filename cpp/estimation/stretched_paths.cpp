#include "estimation/stretched_paths.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/rare_events.hpp"

namespace heston_rg::detail {
namespace {

// The fewest paths give each family of stretches about a hundred.
constexpr double least_stretched_paths = 1024;
constexpr double most_stretched_paths = 16'384;
constexpr double stretched_share = 0.004;  // Of the sample's paths. Each costs several of those.

TermSetup stretched(const TermSetup& setup) {
  const Simulation& plain = *setup.simulation;
  Method method = plain.method;
  method.sampler = Sampler::latin;
  Levers levers = plain.levers;
  levers.precision = Precision::full;
  levers.stretched = true;
  return {std::make_shared<const Simulation>(plain.portfolio, method, plain.isa, levers),
          setup.term.kind()};
}

}  // namespace

double Excess::size(double paths) const {
  // A few stretched paths find an event, but mostly not in its likeliest form.
  constexpr double underrating = 8;
  return mean > 0 ? std::min(underrating * paths * mean, mean_square / mean) : 0;
}

std::vector<Excess> excess_over(std::span<const PowerSums> seen, const FittedTerm& term,
                                std::uint64_t seed, double max_seconds) {
  const TermSetup setup = stretched(term.setup);
  const double wanted =
      std::clamp(stretched_share * seen[0].count, least_stretched_paths, most_stretched_paths);
  const std::size_t paths =
      padded_width(static_cast<std::size_t>(std::min(wanted, paths_in_time(setup, max_seconds))));
  const Portfolio& portfolio = *setup.simulation->portfolio;
  std::vector<Excess> all(seen.size());
  Evaluator evaluator(setup, false);
  evaluator.differentiate(term.coefficients);
  evaluator.for_each_block(seed, {0, 0, paths}, false, [&](std::size_t count) {
    for (std::size_t o = 0; o < all.size(); ++o) {
      if (!portfolio.may_hide_events(portfolio.outputs()[o].contract)) continue;
      const double* residuals = evaluator.residuals(o, term.coefficients);
      const double centre = term.coefficients.centres[o] + seen[o].mean();
      const double reach = reach_of(seen[o]);
      for (std::size_t path = 0; path < count; ++path) {
        const double excess = std::abs(residuals[path] - centre) - reach;
        // A payoff need not be defined on paths that no sample meets.
        if (excess <= 0 || !std::isfinite(excess * excess)) continue;
        const double weighed = excess * evaluator.odds()[path] / static_cast<double>(paths);
        if (!std::isfinite(weighed)) continue;
        all[o].mean += weighed;
        all[o].mean_square += weighed * excess;
      }
    }
  });
  return all;
}

}  // namespace heston_rg::detail

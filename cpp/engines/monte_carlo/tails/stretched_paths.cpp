#include "engines/monte_carlo/tails/stretched_paths.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/tails/rare_events.hpp"
#include "execution/work.hpp"
#include "program/analysis/dividends.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// Even the fewest paths give each family of stretches about a hundred.
constexpr double least_stretched_paths = 1024;
constexpr double most_stretched_paths = 16'384;
// Stretched paths number this share of the sample. Each costs as much as several ordinary paths.
constexpr double stretched_share = 0.004;
// An infinite amount is refused only if it is likelier than this, so that a large sample may meet
// it.
constexpr double most_chance_of_infinity = 1e-9;

TermSetup stretched(const TermSetup& setup) {
  const Simulation& plain = *setup.simulation;
  Method method = plain.method;
  method.sampler = Sampler::latin;
  Tuning tuning = plain.tuning;
  tuning.precision = Precision::full;
  tuning.lean = 0;
  tuning.stretched = true;
  return {std::make_shared<const Simulation>(plain.valuation, method, plain.isa, tuning),
          setup.term.kind()};
}

[[noreturn]] void refuse_infinite_amount(const Process& process) {
  refuse("every amount of the contract",
         has_cash_dividends(process)
             ? "finite on every path (give it a cap; a cash dividend can take the spot to 0, where "
               "a log return is infinite, and a dividend yield cannot)"
             : "finite on every path (give it a cap)",
         "inf on paths that are rare, but within a large sample's reach");
}

}  // namespace

double Excess::size(double paths) const {
  // A few stretched paths find an event, but mostly not in its likeliest form, so they underrate
  // it.
  constexpr double underrating = 8;
  return mean > 0 ? std::min(underrating * paths * mean, mean_square / mean) : 0;
}

std::vector<Excess> excess_over(std::span<const PowerSums> seen, const FittedTerm& term,
                                std::uint64_t seed, double max_seconds) {
  const TermSetup setup = stretched(term.setup);
  const Valuation& valuation = *setup.simulation->valuation;
  // Several assets have more ways to move.
  const auto ways =
      static_cast<double>(std::min<std::size_t>(valuation.process().asset_count(), 4));
  const double wanted = std::clamp(stretched_share * seen[0].count, ways * least_stretched_paths,
                                   most_stretched_paths);
  const std::size_t paths =
      padded_width(static_cast<std::size_t>(std::min(wanted, paths_in_time(setup, max_seconds))));
  double chance_of_infinity = 0;
  std::vector<Excess> all(seen.size());
  Evaluator evaluator(setup, false);
  evaluator.differentiate(term.coefficients);
  evaluator.for_each_block(seed, {0, 0, paths}, false, [&](std::size_t count) {
    for (std::size_t o = 0; o < all.size(); ++o) {
      if (!valuation.may_hide_events(valuation.outputs()[o].contract)) continue;
      const double* residuals = evaluator.residuals(o, term.coefficients);
      const double centre = term.coefficients.centres[o] + seen[o].mean();
      const double reach = reach_of(seen[o]);
      for (std::size_t path = 0; path < count; ++path) {
        const double excess = std::abs(residuals[path] - centre) - reach;
        if (std::isinf(excess))
          chance_of_infinity += evaluator.odds()[path] / static_cast<double>(paths);
        // A payoff need not be defined on paths that no sample meets.
        if (excess <= 0 || !std::isfinite(excess * excess)) continue;
        const double weighed = excess * evaluator.odds()[path] / static_cast<double>(paths);
        if (!std::isfinite(weighed)) continue;
        all[o].mean += weighed;
        all[o].mean_square += weighed * excess;
      }
    }
  });
  count_work(static_cast<double>(paths) * setup.cost);
  if (chance_of_infinity > most_chance_of_infinity) refuse_infinite_amount(valuation.process());
  return all;
}

}  // namespace heston_rg::detail

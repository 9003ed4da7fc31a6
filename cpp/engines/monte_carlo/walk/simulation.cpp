#include "engines/monte_carlo/walk/simulation.hpp"

#include <cmath>

#include "engines/monte_carlo/adjoints/tape_size.hpp"
#include "heston_rg/limits.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

/// Per step, whether the spot is known at its start. Under the one-step coupling it is drawn only
/// on the dates on which a payoff reads it.
std::vector<bool> known_spots(const Simulation& simulation) {
  std::vector<bool> known;
  for (std::size_t i = 0; i < simulation.grid.intervals(); ++i) {
    known.push_back(i == 0 || simulation.knots[i].realises);
    known.insert(known.end(), simulation.grid.steps(i) - 1, false);
  }
  if (!simulation.one_step()) known.assign(known.size(), true);
  return known;
}

std::vector<Knot> make_knots(const Valuation& valuation, const Grid& grid) {
  std::vector<Knot> knots(grid.knots().size());
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    const Profile& profile = valuation.profile(c);
    for (std::size_t date = 0; date < profile.dates.size(); ++date) {
      Knot& knot = knots[grid.knot_of(profile.dates[date])];
      knot.observations.push_back({c, date});
      knot.realises = knot.realises || profile.realised;
    }
    if (valuation.process().has_random_rate())
      knots[grid.knot_of(profile.maturity)].payments.push_back(c);
  }
  return knots;
}

void make_skeletons(Simulation& simulation) {
  const std::vector<double>& times = simulation.grid.knots();
  std::vector<double> steps;
  std::vector<double> spans;
  double last = 0;
  for (std::size_t i = 0; i < simulation.grid.intervals(); ++i) {
    steps.insert(steps.end(), simulation.grid.steps(i), simulation.grid.step_length(i));
    if (simulation.knots[i + 1].realises)
      spans.push_back(times[i + 1] - std::exchange(last, times[i + 1]));
  }
  simulation.step_skeleton = make_skeleton(steps);
  if (simulation.one_step()) simulation.date_skeleton = make_skeleton(spans);
}

std::size_t factor_steps(const Valuation& valuation, int nu, int n) {
  const std::size_t steps = valuation.grid(n).total_steps();
  return valuation.process().factor_count() *
         Term(terms_of_order(nu).back(), steps, n).finest_steps();
}

}  // namespace

int largest_allowed_n(const Valuation& valuation, int nu) {
  const auto fits = [&](int n) {
    return factor_steps(valuation, nu, n) <= limits::factor_steps &&
           (valuation.directions().empty() || fits_tape(valuation, nu, n));
  };
  int n = limits::n;
  while (n > 2 && !fits(n)) n = n * 3 / 4;
  return n;
}

Simulation::Simulation(std::shared_ptr<const Valuation> estimated, Method chosen,
                       std::string instruction_set, Tuning tuned)
    : valuation(std::move(estimated)),
      method(std::move(chosen)),
      isa(std::move(instruction_set)),
      tuning(std::move(tuned)),
      kernels(&kernels_for(isa, tuning.precision)),
      grid(valuation->grid(*method.n, tuning.halvings)) {
  if (const std::size_t size = factor_steps(*valuation, *method.nu, *method.n)
                               << static_cast<unsigned>(method.levels);
      size > limits::factor_steps) {
    refuse("factors times steps", "at most " + std::to_string(limits::factor_steps) + " (lower n)",
           std::to_string(size));
  }
  knots = make_knots(*valuation, grid);
  if (tuning.hedged) hedge = Hedge(*valuation, grid, known_spots(*this), tuning.hedge);
  mixture = make_mixture(*this);
  if (method.sampler == Sampler::sobol) make_skeletons(*this);
  for (const ModelVariant& variant : valuation->variants()) {
    jumps = jumps || variant.process->has_jumps();
    for (std::size_t i = 0; i < variant.process->asset_count(); ++i)
      tables.push_back(tabulate(variant, i, *valuation, grid));
    for (std::size_t c = 0; c < valuation->contracts(); ++c) {
      discounts.push_back(
          std::exp(tables.back().log_discounts[grid.knot_of(valuation->profile(c).maturity)]));
    }
  }
  if (!valuation->directions().empty()) sensitivities = sensitivities_of(*valuation, grid);
}

bool Simulation::tiled() const {
  return method.sampler == Sampler::latin ||
         (method.sampler == Sampler::sobol && method.nu == 1 && !valuation->all_have_transforms());
}

}  // namespace heston_rg::detail

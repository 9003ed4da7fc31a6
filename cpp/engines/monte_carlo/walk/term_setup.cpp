#include "engines/monte_carlo/walk/term_setup.hpp"

#include <algorithm>

#include "engines/monte_carlo/adjoints/tape_size.hpp"
#include "engines/monte_carlo/walk/path_cost.hpp"

namespace heston_rg::detail {
namespace {

// Several groups of paths reuse one Latin tile. More groups than this would add as much variance as
// they save time.
constexpr std::size_t latin_tile_copies = 8;
// Sobol' points come in many replicates of whole blocks, so their blocks are kept narrower.
constexpr std::size_t sobol_tile_paths = 256;
// Where tiles serve the remaining draws, further Sobol' dimensions gain less than they cost.
constexpr std::size_t tiled_sobol_dimensions = 32;

std::size_t tile_span_of(const Simulation& simulation) {
  if (simulation.method.sampler == Sampler::latin) return latin_tile_copies * tile_words;
  return simulation.tiled() ? sobol_tile_paths / simulation.kernels->paths_per_word : 0;
}

std::size_t block_width(const Simulation& simulation, const Term& term, std::size_t tile_span) {
  const Valuation& valuation = *simulation.valuation;
  constexpr std::size_t most_values = 1U << 22U;  // This keeps a block's rows within 32 MB.
  std::size_t width = tile_span * simulation.kernels->paths_per_word;
  std::size_t rows = valuation.rows() * (valuation.combinations().size() + 1);
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    width = std::max(width, valuation.profile(c).least_width);
    rows += valuation.variants().size() * valuation.profile(c).state_rows;
  }
  if (!valuation.directions().empty()) {
    rows += valuation.outputs().size() +
            static_cast<std::size_t>(taped_rows(valuation, term, simulation.grid.total_steps()));
  }
  if (!valuation.spot_bumps().empty())
    rows += static_cast<std::size_t>(replayed_rows(valuation, term.grid_count()));
  return std::max(std::min(width, most_values / rows) / sobol_run, std::size_t{1}) * sobol_run;
}

}  // namespace

TermSetup::TermSetup(std::shared_ptr<const Simulation> whole, TermKind kind)
    : simulation(std::move(whole)),
      term(simulation->term(kind)),
      tile_span(tile_span_of(*simulation)),
      width(block_width(*simulation, term, tile_span)) {
  for (const ModelVariant* variant : simulation->valuation->walks())
    grids.push_back(simulation->grid.aged(variant->elapsed));
  std::unique_ptr<Steps> own = simulation->valuation->process().steps(*simulation, term);
  if (simulation->method.sampler == Sampler::sobol) {
    Ranking ranking;
    if (!simulation->mixture.empty()) ranking.want(component, 1, 0, 1);
    own->want_dimensions(ranking);
    dimensions = ranking.assign(simulation->tiled() ? tiled_sobol_dimensions : sobol_dimensions);
  }
  steps = std::move(own);
  cost = path_cost(*this);
}

double TermSetup::step_length(std::size_t walk, std::size_t interval, std::size_t level) const {
  double length = grids[walk].step_length(interval);
  for (; level > 0; --level) length /= static_cast<double>(term.parts());
  return length;
}

bool TermSetup::is_random() const {
  return simulation->jumps || !std::ranges::all_of(steps->motions, &MotionLayout::silent);
}

}  // namespace heston_rg::detail

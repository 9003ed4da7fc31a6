#include "engine/simulation.hpp"

#include <algorithm>
#include <cmath>

#include "heston_rg/limits.hpp"
#include "support/check.hpp"
#include "support/immortal.hpp"
#include "support/interrupt.hpp"

namespace heston_rg::detail {
namespace {

// More groups of paths on a tile would add as much variance as they save time. Sobol' points come
// in many replicates of whole blocks, so those are narrower; and beyond a few dimensions they gain
// less than they cost.
constexpr std::size_t latin_tile_copies = 8;
constexpr std::size_t sobol_tile_paths = 256;
constexpr std::size_t tiled_sobol_dimensions = 32;
constexpr std::size_t most_sobol_assets =
    4;  // Their motions use those up; the rest need no skeleton.

std::size_t tile_span_of(const Simulation& simulation) {
  if (simulation.method.sampler == Sampler::latin) return latin_tile_copies * tile_words;
  return simulation.tiled() ? sobol_tile_paths / simulation.kernels->paths_per_word : 0;
}

/// Per step, whether the spot is known at its start.
std::vector<bool> known_spots(const Simulation& simulation) {
  std::vector<bool> known;
  for (std::size_t i = 0; i < simulation.grid.intervals(); ++i) {
    known.push_back(i == 0 || simulation.knots[i].realises);
    known.insert(known.end(), simulation.grid.steps(i) - 1, false);
  }
  if (!simulation.one_step()) known.assign(known.size(), true);
  return known;
}

std::vector<Knot> make_knots(const Portfolio& portfolio, const Grid& grid) {
  std::vector<Knot> knots(grid.knots().size());
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    const Profile& profile = portfolio.profile(c);
    for (std::size_t date = 0; date < profile.dates.size(); ++date) {
      Knot& knot = knots[grid.knot_of(profile.dates[date])];
      knot.observations.push_back({c, date});
      knot.realises = knot.realises || profile.realised;
    }
    if (portfolio.dynamics().random_rate)
      knots[grid.knot_of(profile.maturity)].payments.push_back(c);
  }
  return knots;
}

void choose_transitions(Simulation& simulation) {
  const Portfolio& portfolio = *simulation.portfolio;
  for (std::size_t i = 0; i < processes_of(portfolio.dynamics()).size(); ++i) {
    double degrees = HUGE_VAL;
    for (const Scenario* scenario : portfolio.walks()) {
      degrees = std::min(degrees, least_degrees(*processes_of(scenario->dynamics)[i],
                                                aged(portfolio.horizon(), scenario->elapsed)));
    }
    const bool exact =
        i >= simulation.method.scheme.size() || simulation.method.scheme[i] == Scheme::exact;
    const double least = portfolio.directions().empty() ? 1 : least_smooth_degrees;
    const Transition sampled = degrees > least && simulation.method.quadrature != Quadrature::drawn
                                   ? Transition::shifted_normal
                                   : Transition::absorbed;
    simulation.transitions.push_back(exact ? sampled : Transition::ninomiya_victoir);
    simulation.silent.push_back(degrees == HUGE_VAL);
  }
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

/// Hands the first Sobol' dimensions, which are the best, to the draws that matter most.
class Ranking {
 public:
  void want(Dimensions& dimensions, std::size_t count, double first_rank, double spacing) {
    for (std::size_t i = 0; i < std::min(count, sobol_dimensions); ++i) {
      wishes_.emplace_back(first_rank + spacing * static_cast<double>(i), &dimensions);
    }
  }

  void want(NoiseLayout::Motion& motion, std::size_t draws, std::size_t fine_draws) {
    const std::size_t cells = motion.coarse.skeleton->cell_sizes.size();
    want(motion.coarse.components, cells, 0, 1);
    want(motion.coarse.within_cells, draws - cells, 16, 1);
    want(motion.fine, fine_draws, 0.5, 1);
  }

  std::size_t assign(std::size_t most) {
    std::ranges::stable_sort(wishes_, {}, &Wish::first);
    wishes_.resize(std::min(wishes_.size(), most));
    for (std::size_t i = 0; i < wishes_.size(); ++i) wishes_[i].second->of_draw.push_back(i);
    return wishes_.size();
  }

 private:
  using Wish = std::pair<double, Dimensions*>;
  std::vector<Wish> wishes_;
};

NoiseLayout lay_out_noise(const Simulation& simulation, const Term& term) {
  NoiseLayout layout;
  layout.processes.resize(simulation.transitions.size());
  for (auto& process : layout.processes) process.motion.coarse.skeleton = &simulation.step_skeleton;
  layout.spot.coarse.skeleton =
      simulation.one_step() ? &simulation.date_skeleton : &simulation.step_skeleton;
  const std::size_t assets = simulation.portfolio->dynamics().assets.size();
  static const Skeleton& no_skeleton = *immortal(Skeleton{});
  layout.drivers.resize(2 * assets, {.coarse = {.skeleton = &no_skeleton}});
  if (simulation.method.sampler != Sampler::sobol) return layout;

  Ranking ranking;
  const std::size_t steps = simulation.grid.total_steps();
  const std::size_t leaves = term.finest_steps();
  if (!simulation.mixture.empty()) ranking.want(layout.component, 1, 0, 1);
  for (std::size_t i = 0; i < layout.processes.size(); ++i) {
    NoiseLayout::Process& process = layout.processes[i];
    if (simulation.silent[i]) continue;
    ranking.want(process.motion, steps, leaves - steps);
    if (simulation.method.composition == Composition::bernoulli)
      ranking.want(process.coin, leaves, 4, 1);
    if (simulation.transitions[i] == Transition::ninomiya_victoir) continue;
    ranking.want(process.gamma, leaves, 1.2, 0.5);
    if (simulation.transitions[i] != Transition::absorbed) continue;
    ranking.want(process.second_normal, leaves, 4, 1);
    ranking.want(process.uniforms, 2 * leaves, 6, 0.5);
    if (simulation.method.quadrature == Quadrature::drawn)
      ranking.want(process.integral, 2 * leaves, 8, 0.5);
  }
  for (std::size_t i = 0; i < layout.drivers.size(); ++i) {
    if (i % assets >= most_sobol_assets) continue;
    layout.drivers[i].coarse.skeleton = &simulation.step_skeleton;
    // The first is the move that all spots share, and the variances' own motions matter least.
    const double rank = i == 0 ? 0 : (i < assets ? 0.5 : 1.5);
    ranking.want(layout.drivers[i].coarse.components, simulation.step_skeleton.cell_sizes.size(),
                 rank, i == 0 ? 0.5 : 1);
  }
  if (simulation.draws_spot()) {
    const auto dates = std::count_if(simulation.knots.begin() + 1, simulation.knots.end(),
                                     [](const Knot& knot) { return knot.realises; });
    const bool by_date = simulation.one_step();
    ranking.want(layout.spot, by_date ? static_cast<std::size_t>(dates) : steps,
                 by_date ? 0 : leaves - steps);
  }
  if (simulation.portfolio->extremes() && !simulation.joint())
    ranking.want(layout.excursions, leaves, 16, 1);
  if (simulation.jumps) {
    const std::size_t draws =
        simulation.portfolio->continuous() ? leaves : simulation.grid.intervals();
    ranking.want(layout.jump_counts, draws, 0.2, 0.5);
    ranking.want(layout.jump_sizes, draws + 3, 1.5, 1);
  }
  layout.dimensions =
      ranking.assign(simulation.tiled() ? tiled_sobol_dimensions : sobol_dimensions);
  return layout;
}

/// The steps that all grids of a term take.
std::size_t walked_steps(const Term& term, std::size_t coarse_steps) {
  return term.finest_steps() + (term.grid_count() - 1) * coarse_steps;
}

/// Of one path, roughly.
double taped_rows(const Portfolio& portfolio, const Term& term, std::size_t coarse_steps) {
  const double per_process = portfolio.dynamics().joint() ? 9 : 6;
  constexpr double per_node = 2.5;
  constexpr double for_jumps = 6;
  constexpr double for_absorbing = 2.5;
  double per_step = (has_jumps(portfolio.dynamics())
                         ? for_jumps * static_cast<double>(portfolio.dynamics().asset_count())
                         : 0) +
                    (portfolio.knocks() ? for_absorbing : 0);
  for (const SquareRoot* process : processes_of(portfolio.dynamics())) {
    const std::size_t nodes = process->kernel ? process->kernel->nodes.size() : 0;
    per_step += per_process + per_node * static_cast<double>(nodes);
  }
  double on_dates = 0;
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    per_step += portfolio.profile(c).taped_step_rows;
    on_dates += portfolio.profile(c).taped_rows;
  }
  return per_step * static_cast<double>(walked_steps(term, coarse_steps)) +
         on_dates * static_cast<double>(term.grid_count());
}

std::size_t block_width(const Simulation& simulation, const Term& term, std::size_t tile_span) {
  const Portfolio& portfolio = *simulation.portfolio;
  constexpr std::size_t most_values = 1U << 22U;
  std::size_t width = tile_span * simulation.kernels->paths_per_word;
  std::size_t rows = portfolio.rows() * (portfolio.combinations().size() + 1);
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    width = std::max(width, portfolio.profile(c).least_width);
    rows += portfolio.scenarios().size() * portfolio.profile(c).state_rows;
  }
  if (!portfolio.directions().empty()) {
    rows += portfolio.outputs().size() +
            static_cast<std::size_t>(taped_rows(portfolio, term, simulation.grid.total_steps()));
  }
  return std::max(std::min(width, most_values / rows) / sobol_run, std::size_t{1}) * sobol_run;
}

/// Of one matched step of all assets, and of its draws.
std::pair<double, double> joint_step_costs(const Simulation& simulation) {
  constexpr double per_asset = 6;
  constexpr double per_entry = 0.1;  // Of a root, for both modes.
  constexpr double per_normal = 2;
  const Dynamics& dynamics = simulation.portfolio->dynamics();
  const auto assets = static_cast<double>(dynamics.assets.size());
  const auto entries = static_cast<double>(dynamics.mixings[0].spot_root.size() +
                                           dynamics.mixings[0].variance_root.size());
  return {per_asset * assets + per_entry * entries, per_normal * 2 * modes * assets};
}

double mixture_cost(const Simulation& simulation, const Term& term) {
  constexpr double per_component = 2;
  constexpr double per_step = 3;
  constexpr double per_drift = 0.5;
  if (simulation.mixture.empty()) return 0;
  double cost = per_component * static_cast<double>(simulation.mixture.components.size()) +
                per_step * static_cast<double>(term.finest_steps());
  for (const Mixture::Step& step : simulation.mixture.steps)
    cost += per_drift * static_cast<double>(step.drifts.size() + step.own_drifts.size());
  return cost;
}

double path_cost(const Simulation& simulation, const Term& term, const NoiseLayout& layout) {
  constexpr std::array<double, 3> draw_costs{2, 5, 9};  // By transition.
  constexpr std::array<double, 3> step_costs{1.2, 1.2, 3};
  constexpr double drawn_integral_cost = 5;
  constexpr double sobol_draw_cost = 5;  // Beyond that of a tile, with its share of a rotation.
  constexpr double position_cost = 2;
  constexpr double tiled_draw_share = 0.3;
  constexpr double single_cost_share = 0.45;
  const Portfolio& portfolio = *simulation.portfolio;
  const auto leaves = static_cast<double>(term.finest_steps());
  const auto grids = static_cast<double>(term.grid_count());
  const double walked =
      leaves + (grids - 1) * static_cast<double>(simulation.grid.total_steps()) * 0.7;
  const auto walks = static_cast<double>(portfolio.walks().size());
  const auto scenarios = static_cast<double>(portfolio.scenarios().size());
  // A tape costs about one more scenario, and each sweep two more walks.
  const auto sweeps = static_cast<double>(portfolio.directions().empty() ? 0 : portfolio.strikes());
  double cost = static_cast<double>(portfolio.outputs().size());
  for (const Transition transition : simulation.transitions) {
    const auto kind = static_cast<std::size_t>(transition);
    const bool drawn = simulation.method.quadrature == Quadrature::drawn;
    cost += leaves * draw_costs[kind] * (simulation.tiled() ? tiled_draw_share : 1) +
            walked * (walks + 2 * sweeps) * (step_costs[kind] + (drawn ? drawn_integral_cost : 0));
  }
  if (simulation.joint()) {
    const auto [step, draws] = joint_step_costs(simulation);
    cost += leaves * draws * (simulation.tiled() ? tiled_draw_share : 1) +
            walked * (walks + 3 * sweeps) * step;
  }
  const auto intervals = static_cast<double>(simulation.grid.intervals());
  if (simulation.draws_spot())
    cost += (simulation.one_step() ? intervals : leaves) * (2 + walks * grids);
  if (simulation.jumps) {
    for (const Dynamics& asset : portfolio.dynamics().each_asset()) {
      cost += 3 * (portfolio.continuous() ? leaves : intervals) +
              3 * walks * jump_intensity(asset.jumps) * portfolio.horizon();
    }
  }
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    const Profile& profile = portfolio.profile(c);
    cost += (scenarios + std::min(sweeps, 1.0)) *
            (grids * profile.cost + (profile.continuous ? walked * profile.step_cost : 0));
  }
  cost += mixture_cost(simulation, term);
  if (simulation.tiled()) cost += sobol_draw_cost * static_cast<double>(layout.dimensions);
  cost += (position_cost + static_cast<double>(portfolio.dynamics().assets.size())) * grids *
          static_cast<double>(simulation.hedge.positions());
  return simulation.levers.precision == Precision::single ? single_cost_share * cost : cost;
}

std::size_t factor_steps(const Portfolio& portfolio, int nu, int n) {
  const std::size_t steps = Grid(portfolio.dates(), n).total_steps();
  return processes_of(portfolio.dynamics()).size() *
         Term(terms_of_order(nu).back(), steps, n).finest_steps();
}

}  // namespace

bool fits_tape(const Portfolio& portfolio, int nu, int n) {
  constexpr double most_rows = 350'000;  // 180 MB, in the narrowest block.
  const std::size_t steps = Grid(portfolio.dates(), n).total_steps();
  const Term dearest(nu == 1 ? TermKind::halved : terms_of_order(nu).back(), steps, n);
  return taped_rows(portfolio, dearest, steps) <= most_rows;
}

int largest_allowed_n(const Portfolio& portfolio, int nu) {
  const auto fits = [&](int n) {
    return factor_steps(portfolio, nu, n) <= limits::factor_steps &&
           (portfolio.directions().empty() || fits_tape(portfolio, nu, n));
  };
  int n = limits::n;
  while (n > 2 && !fits(n)) n = n * 3 / 4;
  return n;
}

Simulation::Simulation(std::shared_ptr<const Portfolio> estimated, Method chosen,
                       std::string instruction_set, Levers pulled)
    : portfolio(std::move(estimated)),
      method(std::move(chosen)),
      isa(std::move(instruction_set)),
      levers(std::move(pulled)),
      kernels(&kernels_for(isa, levers.precision)),
      grid(portfolio->dates(), *method.n, levers.halvings) {
  if (const std::size_t size = factor_steps(*portfolio, *method.nu, *method.n)
                               << static_cast<unsigned>(method.levels);
      size > limits::factor_steps) {
    refuse("factors times steps", "at most " + std::to_string(limits::factor_steps) + " (lower n)",
           std::to_string(size));
  }
  knots = make_knots(*portfolio, grid);
  if (!joint()) choose_transitions(*this);
  if (levers.hedged) hedge = Hedge(*portfolio, grid, known_spots(*this), levers.hedge);
  mixture = make_mixture(*this);
  if (method.sampler == Sampler::sobol) make_skeletons(*this);
  for (const Scenario& scenario : portfolio->scenarios()) {
    jumps = jumps || has_jumps(scenario.dynamics);
    for (std::size_t i = 0; i < scenario.dynamics.asset_count(); ++i)
      tables.push_back(tabulate(scenario, i, *portfolio, grid));
    for (std::size_t c = 0; c < portfolio->contracts(); ++c) {
      discounts.push_back(
          std::exp(tables.back().log_discounts[grid.knot_of(portfolio->profile(c).maturity)]));
    }
  }
  if (!portfolio->directions().empty()) sensitivities = sensitivities_of(*portfolio, grid);
}

Discretisation Simulation::discretise(const Scenario& scenario, const Term& finest) const {
  return {scenario.dynamics, grid.aged(scenario.elapsed), finest, transitions, *method.quadrature};
}

SchemeLaw Simulation::law(const Scenario& scenario, const std::vector<TermKind>& kinds,
                          double accuracy) const {
  std::vector<Term> terms;
  terms.reserve(kinds.size());
  for (const TermKind kind : kinds) terms.push_back(term(kind));
  const Term& finest = *std::ranges::max_element(terms, {}, &Term::levels);
  return {scenario.dynamics, discretise(scenario, finest), terms, accuracy};
}

bool Simulation::tiled() const {
  return method.sampler == Sampler::latin ||
         (method.sampler == Sampler::sobol && method.nu == 1 && !portfolio->all_have_transforms());
}

bool Simulation::random() const {
  return jumps || joint() || portfolio->realised() || std::ranges::count(silent, false) > 0;
}

TermSetup::TermSetup(std::shared_ptr<const Simulation> whole, TermKind kind)
    : simulation(std::move(whole)),
      term(simulation->term(kind)),
      tile_span(tile_span_of(*simulation)),
      layout(lay_out_noise(*simulation, term)),
      width(block_width(*simulation, term, tile_span)),
      cost(path_cost(*simulation, term, layout)) {
  for (const Scenario* scenario : simulation->portfolio->walks()) {
    poll_interrupt();
    walks.push_back(simulation->discretise(*scenario, term));
    if (simulation->joint()) {
      matched.emplace_back(scenario->dynamics, walks.back(), term,
                           matched.empty() && !simulation->portfolio->directions().empty());
    }
  }
  if (simulation->portfolio->directions().empty() || simulation->joint()) return;
  derivatives.emplace(simulation->portfolio->dynamics(), walks[0], term,
                      *simulation->method.quadrature, simulation->portfolio->knocks());
}

}  // namespace heston_rg::detail

#include "models/heston/stepper.hpp"

#include <algorithm>
#include <array>

#include "models/heston/scheme_choice.hpp"

namespace heston_rg::detail {

HestonStepper::HestonStepper(const HestonSteps& steps, PathStates& states, Source& source)
    : SquareRootStepper(steps, states, source),
      steps_(&steps),
      draws_(steps.processes, simulation().method, steps.term, motions(), source, setup().words()) {
  for (std::size_t walk = 0; walk < steps.walks.size(); ++walk) {
    for (std::size_t i = 0; i < steps.processes.size(); ++i) {
      const SquareRoot& process = process_of(walk, i);
      Relaxation& relaxation = relaxations_.emplace_back();
      if (!process.kernel) continue;
      relaxation = {.count = process.kernel->nodes.size(),
                    .weights = process.kernel->weights.data(),
                    .start = process.start,
                    .inverse_total_weight = 1 / total_weight(process)};
    }
  }
}

void HestonStepper::start_block() {
  SquareRootStepper::start_block();
  draws_.start_block();
}

void HestonStepper::start_paths() {
  SquareRootStepper::start_paths();
  last_revealed_ = 0;
  if (states().recorder() != nullptr && !recorder_)
    recorder_.emplace(*states().recorder(), steps_->walks[0], *steps_->derivatives);
  for (std::size_t walk = 0; walk < steps_->walks.size(); ++walk) {
    for (std::size_t i = 0; i < steps_->processes.size(); ++i) {
      if (process_of(walk, i).kernel)
        start_process(walk, i, states().of_asset(0, walk)[steps_->node_rows[i]]);
    }
  }
}

void HestonStepper::draw(const Step& step, std::size_t left, bool is_cut) {
  draws_.draw(step.level, left, is_cut, excursion_draws());
  finish_draws(step, is_cut);
  weighs_part_ = step.level > 0;
}

void HestonStepper::open(std::size_t level) { draws_.open(level); }

void HestonStepper::absorb_part(std::size_t level, std::size_t part) {
  draws_.absorb_part(level, part);
  Stepper::absorb_part(level, part);
}

void HestonStepper::close(std::size_t level) {
  draws_.close(level);
  weighs_part_ = level > 0;
}

void HestonStepper::advance(const Step& step, std::size_t grid, std::optional<std::size_t> leader) {
  for (std::size_t walk = 0; walk < steps_->walks.size(); ++walk) {
    for (std::size_t i = 0; i < steps_->processes.size(); ++i)
      move_process(step, grid, walk, i, known_end(leader, walk, i));
    land_jumps(grid, walk, path_row::mean);
    if (!valuation().realised() || simulation().one_step()) continue;
    if (!leader && walk == 0)
      shift_own_normal(grid, step.level, steps_->walks[0].length(step.interval, step.level));
    add_own_noise(grid, walk, draws_.spot_normal(step.level));
    weigh_part(step, states().step_scratch()[0]);
  }
}

// An exact step gives a Markov process the same values on every grid, so a grid can take its end
// from one that is already there.
const double* HestonStepper::known_end(std::optional<std::size_t> leader, std::size_t walk,
                                       std::size_t process) const {
  const bool follows = leader &&
                       steps_->processes[process].transition != Transition::ninomiya_victoir &&
                       !process_of(walk, process).kernel && steps_->term.levels() > 1;
  return follows ? states().of_asset(*leader, walk)[path_row::levels + process] : nullptr;
}

void HestonStepper::weigh_part(const Step& step, const double* deviation) {
  if (std::exchange(weighs_part_, false)) draws_.weigh_part(step.level - 1, deviation);
}

// Under the one-step coupling, the spot gets its own noise only when it is read.
void HestonStepper::reveal_spot(std::size_t knot, std::size_t grid) {
  if (!simulation().one_step()) return;
  if (grid == 0) {
    const double time = simulation().grid.knots()[knot];
    draws_.draw_date_normal();
    shift_own_normal(0, 0, time - std::exchange(last_revealed_, time));
  }
  for (std::size_t walk = 0; walk < steps_->walks.size(); ++walk)
    add_own_noise(grid, walk, draws_.spot_normal(0));
}

StepRecorder* HestonStepper::recorder_of(std::size_t walk) {
  return walk == 0 && recorder_ ? &*recorder_ : nullptr;
}

// Takes one step of one process. With a kernel it is the multifactor scheme (4.18): half a step
// of the factors' decay, an ordinary step, and the other half.
void HestonStepper::move_process(const Step& step, std::size_t grid, std::size_t walk,
                                 std::size_t process, const double* end) {
  const Rows rows = states().of_asset(grid, walk);
  const FactorStep& constants = steps_->walks[walk].step(step.interval, step.level, process);
  const bool is_rate = process == steps_->variance_rows;
  StepRows arguments{.y = rows[path_row::levels + process],
                     .mean = rows[path_row::mean],
                     .variance = rows[path_row::variance],
                     .integral = rows[is_rate ? path_row::rate_integral : path_row::integral],
                     .end = end,
                     .integral_law = states().grid(grid).integral_law};
  if (simulation().sums_shocks() && !is_rate) {
    arguments.spot_shock = rows[path_row::spot_shock];
    arguments.variance_shock = rows[path_row::variance_shock];
  }
  draws_.supply_draws(process, step.level, constants, arguments);
  Relaxation& relaxation = relaxations_[walk * steps_->processes.size() + process];
  relaxation.decays = constants.half_decays.data();
  StepRecorder* recorder = recorder_of(walk);
  const StepPlace place{step.interval, step.level, grid, process};
  const auto relax = [&] {
    if (relaxation.count == 0) return;
    const Rows own = rows.from(steps_->node_rows[process]);
    if (recorder != nullptr) return recorder->relax(place, relaxation, arguments.y, own);
    kernels().relax(relaxation, arguments.y, own[0], own[1], states().width());
  };
  const Transition transition = end != nullptr ? Transition::given : constants.transition;
  relax();
  if (recorder != nullptr) {
    recorder->step(place, transition, arguments, draws_);
  } else {
    kernels().step(transition, constants.constants, arguments, states().width());
  }
  relax();
}

void HestonStepper::shift_own_normal(std::size_t grid, std::size_t level, double length) {
  const Rows rows = states().of_asset(grid, 0);
  shift_own_normal(rows[path_row::variance], rows[path_row::seen_variance], level, length);
}

void HestonStepper::shift_own_normal(const double* variance, const double* seen, std::size_t level,
                                     double length) {
  if (mixture() == nullptr) return;
  const double* shifts = mixture()->own_shifts(variance, seen, length);
  if (shifts == nullptr) return;
  draws_.shift_spot_normal(level, shifts);
  mixture()->add_own_density(draws_.spot_normal(level));
}

// Adds the part of the log spot that is independent of the variances. It leaves the standard
// deviation of that part in the first scratch row, for the weighted coupling.
void HestonStepper::add_own_noise(std::size_t grid, std::size_t walk, const double* normal) {
  const Rows rows = states().of_asset(grid, walk);
  double* deviations = states().step_scratch()[0];
  if (StepRecorder* recorder = recorder_of(walk)) {
    recorder->add_spot_noise(grid, rows[path_row::mean], rows[path_row::variance], normal,
                             rows[path_row::seen_variance], deviations, rows[path_row::noise],
                             rows[path_row::log_spot]);
  } else {
    kernels().add_spot_noise(rows[path_row::mean], rows[path_row::variance], normal,
                             rows[path_row::seen_variance], deviations, rows[path_row::noise],
                             rows[path_row::log_spot], rows.width);
  }
}

HestonSteps::HestonSteps(const Simulation& whole, const Term& own)
    : HestonSteps(whole, own, transitions_of(whole)) {}

HestonSteps::HestonSteps(const Simulation& whole, const Term& own,
                         const std::vector<Transition>& transitions)
    : SquareRootSteps(whole, own, transitions.size() + (whole.valuation->realised() ? 1 : 0),
                      transitions) {
  const Valuation& valuation = *whole.valuation;
  const SquareRootModel& model = square_root_of(valuation.process());
  level_rows = transitions.size();
  variance_rows = model.factors.size();
  scratch_rows = 1;
  for (const SquareRoot* process : processes_of(model)) {
    const std::size_t i = processes.size();
    motions[i].silent = is_silent(valuation, i);
    const bool is_exact = transitions[i] != Transition::ninomiya_victoir;
    processes.push_back({transitions[i], is_exact && process->kernel && !motions[i].silent});
    node_rows.push_back(path_row::levels + level_rows);
    if (process->kernel) level_rows += 1 + process->kernel->nodes.size();
  }
  if (valuation.realised() && whole.one_step())
    motions.back().coarse.skeleton = &whole.date_skeleton;
  if (!valuation.directions().empty())
    derivatives = step_derivatives(model, walks[0], *whole.method.quadrature, valuation.knocks());
}

std::unique_ptr<Stepper> HestonSteps::stepper(PathStates& states, Source& source) const {
  return std::make_unique<HestonStepper>(*this, states, source);
}

// The costs are modelled nanoseconds per path. The two tables are indexed by Transition.
double HestonSteps::cost(const StepCounts& counts) const {
  constexpr std::array<double, 3> draw_costs{2, 5, 9};
  constexpr std::array<double, 3> step_costs{1.2, 1.2, 3};
  const double integral_cost = simulation->method.quadrature == Quadrature::drawn ? 5 : 0;
  double sum = 0;
  for (const ProcessDraws& process : processes) {
    const auto kind = static_cast<std::size_t>(process.transition);
    // Each backward sweep costs as much as two more walks.
    sum += counts.drawn_steps * draw_costs[kind] * counts.draw_share +
           counts.walked_steps * (counts.walks + 2 * counts.sweeps) *
               (step_costs[kind] + integral_cost);
  }
  if (simulation->valuation->realised()) {
    const double draws = simulation->one_step() ? static_cast<double>(simulation->grid.intervals())
                                                : counts.drawn_steps;
    sum += draws * (2 + counts.walks * counts.grids);
  }
  return sum + cost_of_jumps(counts);
}

// The literal numbers are the rank of the first draw of each kind, and the gap to that of the next.
// The draws of lowest rank, which matter most to a price, get the best Sobol' dimensions.
void HestonSteps::want_dimensions(Ranking& ranking) {
  const std::size_t steps = simulation->grid.total_steps();
  const std::size_t finest_steps = term.finest_steps();
  for (std::size_t i = 0; i < processes.size(); ++i) {
    ProcessDraws& process = processes[i];
    if (motions[i].silent) continue;
    ranking.want(motions[i], steps, finest_steps - steps);
    if (simulation->method.composition == Composition::bernoulli)
      ranking.want(process.coin, finest_steps, 4, 1);
    if (process.transition == Transition::ninomiya_victoir) continue;
    ranking.want(process.gamma, finest_steps, 1.2, 0.5);
    if (process.transition != Transition::absorbed) continue;
    ranking.want(process.second_normal, finest_steps, 4, 1);
    ranking.want(process.uniforms, 2 * finest_steps, 6, 0.5);
    if (simulation->method.quadrature == Quadrature::drawn)
      ranking.want(process.integral, 2 * finest_steps, 8, 0.5);
  }
  if (simulation->valuation->realised() && simulation->one_step()) {
    const auto dates =
        std::ranges::count_if(std::span(simulation->knots).subspan(1), &Knot::realises);
    ranking.want(motions.back(), static_cast<std::size_t>(dates), 0);
  } else if (simulation->valuation->realised()) {
    ranking.want(motions.back(), steps, finest_steps - steps);
  }
  if (simulation->valuation->extremes()) ranking.want(excursions, finest_steps, 16, 1);
  want_jumps(ranking);
}

}  // namespace heston_rg::detail

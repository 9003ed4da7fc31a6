#include "engines/pde/solver.hpp"

#include <algorithm>

#include "engines/pde/grid/dividend.hpp"
#include "engines/pde/readout.hpp"
#include "execution/work.hpp"
#include "heston_rg/heston_rg.hpp"
#include "process/generator.hpp"
#include "support/check.hpp"

namespace heston_rg::detail::pde {
namespace {

// The cost model, in nanoseconds.
constexpr double work_per_node_step = 8;
constexpr double levered_slowdown = 1.8;  // Each step has a system of its own.
constexpr double steps_to_set_up = 8;
constexpr double sweeps_for_sensitivities = 3;
// A finer grid is refused.
constexpr double most_work = 4e9;
constexpr double most_bytes = 4e8;
constexpr double most_columns = 20'000;
constexpr double largest_correlation = 0.99;
// The share of the spot's scale by which a remembered spot is bumped. The truncation error is then
// below a millionth of the Greek.
constexpr double spot_bump = 1e-3;
// A leverage that moves across the mesh leaves ripples in the price, which a bump must step over.
constexpr double levered_spot_bump = 0.06;
// Remembered levels move across the mesh too, and a short bump takes their ripples for gamma. So
// that has a bump of about a cell, which is this share of the spot's scale at level 0. It feels
// about a tenth of the ripples, and twice that is allowed for.
constexpr double cell_bump = 0.25;
constexpr double ripples_left = 0.2;

bool moves_spot(const Measure& measure) { return !measure.empty() && measure[0].is_like("spot"); }

std::string why_no_equation(const Process& process) {
  if (process.joint()) return "the model has several assets";
  if (process.has_jumps()) return "the model has jumps";
  if (process.has_random_rate()) return "the model has a random rate";
  return "the model's state is more than the spot and one variance";
}

Domain domain_around(const GridProblem& problem, const std::vector<double>& spots, double chance,
                     bool moves) {
  Domain domain = domain_of(problem.extent, *problem.process, problem.horizon(), chance, moves);
  domain.log_spots.low +=
      std::log(std::min(std::ranges::min(spots) / problem.process->spot(), 1.0));
  domain.log_spots.high +=
      std::log(std::max(std::ranges::max(spots) / problem.process->spot(), 1.0));
  return domain;
}

}  // namespace

GridProblem::GridProblem(std::shared_ptr<const Process> model, TermSheet output)
    : process(std::move(model)), sheet(std::move(output)) {
  if (process->generator() == nullptr) throw Unsuitable(why_no_equation(*process));
  layers = layers_of(sheet, *process);
  if (!needs_grid()) return;
  check_growth(*process, horizon());
  if (process->typical_variance(horizon()) < std::pow(least_move / 10, 2))
    throw Unsuitable("the spot has next to no variance until the last date");
  for (const Piece& piece : process->generator()->variance().pieces) {
    if (std::abs(piece.rho) > largest_correlation)
      throw Unsuitable("with rho beyond " + show(largest_correlation) +
                       " in size, the density has a cliff that no mesh resolves");
    own_variance = std::min(own_variance, 1 - piece.rho * piece.rho);
    if (piece.end >= horizon()) break;
  }
  extent = extent_of(layers, *process);
  early_knots = process->early_knots(horizon());
}

Solver::Solver(const GridProblem& problem, std::vector<Measure> measures, std::vector<double> spots,
               double chance)
    : problem_(&problem),
      measures_(std::move(measures)),
      spots_(std::move(spots)),
      kernels_(kernels_for(instruction_set()).grid),
      frame_(frame_of(problem.layers, *problem.process)),
      meshes_(problem.layers, *problem.process, frame_,
              domain_around(problem, spots_, chance, frame_.moves), spots_) {
  const Process& process = *problem.process;
  if (problem.layers.remembers_variance && measures_.size() > 1)
    throw Unsuitable("its Greeks depend on today's variance through the payoff");
  if (needs_density(measures_.back()))
    sensitivities_.emplace(problem.process, std::vector(measures_.begin() + 1, measures_.end()),
                           problem.layers);
  const auto moved = std::ranges::find_if(measures_, moves_spot);
  if (moved == measures_.end()) return;
  const Input& spot = moved->front();
  if (!problem.layers.remembers_spot && !spot.course) return;
  const bool moves_table = spot.course && process.leverage() != nullptr;
  spot_step_ = (moves_table ? levered_spot_bump : spot_bump) *
               scale_of(spot, process, problem.layers.periods[0].end);
  if (spot.course) spot_step_ = std::min(spot_step_, spot.course->reach);
  for (const double side : {-1.0, 1.0}) bumped_.push_back(side_at(spot, side * spot_step_));
  if (!spot.course && std::ranges::count(measures_, Measure{spot, spot}) > 0)
    gamma_step_ = spot_step_ * cell_bump / spot_bump;
}

Solver::Side Solver::side_at(const Input& spot, double shift) const {
  const std::shared_ptr<const Process> bumped = problem_->process->shifted(spot, shift);
  Side side{bumped, layers_of(problem_->sheet, *bumped)};
  if (side.layers.periods.size() != problem_->layers.periods.size())
    throw Unsuitable("a small move of today's spot changes its life");
  return side;
}

std::size_t Solver::nodes(along::Direction direction, int level) const {
  if (direction == along::spot) return meshes_.columns(level);
  if (direction == along::variance) return Meshes::rows(level);
  return static_cast<std::size_t>(
      size_of_timeline(problem_->layers, *problem_->process, problem_->early_knots, level).steps);
}

double Solver::work(const Levels& levels) const {
  if (solved_.contains(levels)) return 0;
  const auto columns = static_cast<double>(meshes_.columns(levels[along::spot]));
  const double nodes = columns * static_cast<double>(Meshes::rows(levels[along::variance]));
  const TimelineSize size = size_of_timeline(problem_->layers, *problem_->process,
                                             problem_->early_knots, levels[along::time]);
  const double sweeps = sensitivities_
                            ? sweeps_for_sensitivities
                            : 1 + static_cast<double>(bumped_.size()) + (gamma_step_ > 0 ? 2 : 0);
  const double work =
      std::round((problem_->process->leverage() != nullptr ? levered_slowdown : 1) *
                 work_per_node_step * nodes * (size.layer_steps + steps_to_set_up) * sweeps);
  // Each layer has its values twice, and may have an operator and its factors of its own.
  const double bytes_per_copy = sizeof(double) * nodes * size.most_layers;
  const double copies =
      3 + 2 * spot_band + (sensitivities_ ? kept_copies(size.steps, bytes_per_copy) : 0);
  return work > most_work || copies * bytes_per_copy > most_bytes || columns > most_columns
             ? HUGE_VAL
             : work;
}

const std::vector<WithError>& Solver::at(const Levels& levels) {
  if (const auto found = solved_.find(levels); found != solved_.end()) return found->second;
  count_work(work(levels));
  std::vector<WithError> solution = solve(levels);
  if (std::ranges::any_of(solution, [](const WithError& one) { return !std::isfinite(one.value); }))
    throw Unsuitable("its value is not finite on the grid");
  return solved_[levels] = std::move(solution);
}

LayeredGrid Solver::grid_of(const Process& process, const Layers& layers,
                            const Levels& levels) const {
  // The meshes of bumped layers are their own.
  std::shared_ptr<Drops>& shared = drops_[levels[along::spot]];
  if (!shared) shared = std::make_shared<Drops>();
  return {&layers,
          frame_,
          meshes_.at(levels[along::spot], levels[along::variance], layers),
          kernels_,
          process.leverage(),
          &layers == &problem_->layers ? shared : std::make_shared<Drops>()};
}

std::vector<Move> Solver::moves_at(const Process& process, int level) const {
  return moves_of(problem_->layers, process, problem_->early_knots, frame_, level);
}

std::vector<WithError> Solver::solve(const Levels& levels) const {
  const Process& today = *problem_->process;
  std::vector<WithError> result;
  if (sensitivities_) {
    for (const double value : sensitivities_->on(grid_of(today, problem_->layers, levels),
                                                 moves_at(today, levels[along::time])))
      result.push_back({value});
    return result;
  }
  bool has_hidden_peak = false;
  const auto read = [&](const Process& process, const Layers& layers, double shift) {
    const LayeredGrid grid = grid_of(process, layers, levels);
    Sweep sweep(grid);
    for (const Move& move : moves_at(process, levels[along::time])) sweep.take(move);
    has_hidden_peak = has_hidden_peak || sweep.has_hidden_peak();
    std::vector<Readout> readouts;
    readouts.reserve(spots_.size());
    for (const double spot : spots_) readouts.emplace_back(grid, sweep, process, spot + shift);
    return readouts;
  };
  const std::vector<Readout> readouts = read(today, problem_->layers, 0);
  for (const Readout& readout : readouts) {
    for (const Measure& measure : measures_) result.push_back(readout.of(measure));
  }
  if (!bumped_.empty()) {
    const Readout below = read(*bumped_[0].process, bumped_[0].layers, -spot_step_)[0];
    const Readout above = read(*bumped_[1].process, bumped_[1].layers, spot_step_)[0];
    for (std::size_t m = 0; m < measures_.size(); ++m) {
      if (!moves_spot(measures_[m])) continue;
      const Measure rest(measures_[m].begin() + 1, measures_[m].end());
      const auto value = [&](const Readout& readout) {
        return readout.of(moves_spot(rest) ? Measure() : rest).value;
      };
      result[m].value = moves_spot(rest) ? (value(above) - 2 * value(readouts[0]) + value(below)) /
                                               (spot_step_ * spot_step_)
                                         : (value(above) - value(below)) / (2 * spot_step_);
      if (moves_spot(rest) && gamma_step_ > 0) {
        const double cell = gamma_step_ / std::pow(level_ratio, levels[along::spot]);
        double bend = -2 * value(readouts[0]);
        for (const double shift : {-cell, cell}) {
          const Side side = side_at(measures_[m][0], shift);
          bend += value(read(*side.process, side.layers, shift)[0]);
        }
        result[m].error += ripples_left * std::abs(bend / (cell * cell) - result[m].value);
        result[m].value = bend / (cell * cell);
      }
      if (today.leverage() == nullptr || !measures_[m][0].course) continue;
      // The price is taken to bend no more sharply than on the scale of the bump's rule.
      const double bend =
          std::abs(value(above) - 2 * value(readouts[0]) + value(below)) / spot_step_;
      result[m].error +=
          levered_spot_bump * bend / (moves_spot(rest) ? spot_step_ / levered_spot_bump : 1) / 6;
    }
  }
  for (WithError& one : result) one.error = has_hidden_peak ? HUGE_VAL : one.error;
  return result;
}

}  // namespace heston_rg::detail::pde

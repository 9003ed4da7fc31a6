#include "engine/walker.hpp"

#include <bit>
#include <cmath>
#include <cstring>

#include "support/interrupt.hpp"

namespace heston_rg::detail {
namespace {

// A block of paths that takes longer, in nanoseconds, looks for an interrupt at each step.
constexpr double most_unpolled_work = 3e6;

std::size_t first_of(unsigned grids) { return static_cast<std::size_t>(std::countr_zero(grids)); }

/// From 0 to 0 a variance of inflow a still integrates to a h^2 / 6 on average, where the
/// quadrature gives next to nothing. A bridge without that would be a step, whose slope has no
/// variance. A price does better without: the floor doubles its bias.
double least_inflow(const Portfolio& portfolio) {
  if (portfolio.is_price() || portfolio.dynamics().joint()) return 0;
  double sum = 0;
  for (const SquareRoot& factor : portfolio.dynamics().factors) {
    sum += std::ranges::min(factor.pieces, {}, &Piece::a).a;
  }
  return sum;
}

}  // namespace

Walker::Walker(const TermSetup& setup)
    : setup_(&setup),
      simulation_(setup.simulation.get()),
      portfolio_(simulation_->portfolio.get()),
      kernels_(simulation_->kernels),
      source_(*kernels_, setup.layout.dimensions, setup.tile_span),
      noise_(setup, source_),
      views_(portfolio_->dynamics().asset_count()),
      matched_rows_(views_.size()),
      next_dates_(portfolio_->contracts()),
      least_inflow_(least_inflow(*portfolio_)),
      asset_rows_(levels + std::max<std::size_t>(simulation_->transitions.size(), 1)),
      spare_rows_(spare_count + views_.size() + JointStepper::rows(portfolio_->dynamics())),
      states_(0, 0),
      scratch_(0, 0) {
  if (simulation_->joint()) joint_.emplace(setup, noise_.joint());
  if (!simulation_->mixture.empty()) mixture_.emplace(setup, source_, noise_);
  for (std::size_t i = 0; i < views_.size(); ++i) {
    const auto jumps = [&](const Scenario* scenario) {
      return has_jumps(scenario->dynamics.asset(i));
    };
    if (std::ranges::any_of(portfolio_->walks(), jumps)) jumps_.emplace_back(setup, i);
  }
  for (const Scenario* scenario : portfolio_->walks()) {
    processes_.push_back(processes_of(scenario->dynamics));
    for (const Dynamics& asset : scenario->dynamics.each_asset()) {
      jump_variance_rates_.push_back(jump_intensity(asset.jumps) * mean_square_jump(asset.jumps));
      jump_drifts_.push_back(jump_compensator(asset.jumps));
    }
    relaxations_.emplace_back();
    for (const SquareRoot* process : processes_.back()) {
      Relaxation& relaxation = relaxations_.back().emplace_back();
      if (!process->kernel) continue;
      relaxation = {.count = process->kernel->nodes.size(),
                    .weights = process->kernel->weights.data(),
                    .start = process->start,
                    .inverse_total_weight = 1 / total_weight(*process)};
    }
  }
  for (const Relaxation& relaxation : relaxations_[0]) {
    node_rows_.push_back(asset_rows_);
    if (relaxation.count > 0) asset_rows_ += 1 + relaxation.count;
  }
  state_rows_ = asset_rows_ * views_.size() * processes_.size();
  for (std::size_t s = 0; s < portfolio_->scenarios().size(); ++s) {
    for (std::size_t c = 0; c < portfolio_->contracts(); ++c) {
      payoff_offsets_.push_back(state_rows_);
      state_rows_ += 1 + portfolio_->profile(c).state_rows;
    }
  }
  hedge_offset_ = std::exchange(state_rows_, state_rows_ + simulation_->hedge.rows());
  std::size_t scratch_rows = 0;
  for (std::size_t c = 0; c < portfolio_->contracts(); ++c) {
    scratch_rows = std::max(scratch_rows, portfolio_->profile(c).scratch_rows);
  }
  scratch_ = RowBuffer(spare_rows_ + scratch_rows, setup.words());
  states_ = RowBuffer(state_rows_ * setup.term.grid_count(), setup.words());
}

Rows Walker::path_rows(std::size_t grid, std::size_t walk, std::size_t asset) const {
  return states_.rows(width_).from(grid * state_rows_ +
                                   (walk * views_.size() + asset) * asset_rows_);
}

Rows Walker::payoff_rows(std::size_t grid, std::size_t scenario, std::size_t contract) const {
  return path_rows(grid, 0).from(payoff_offsets_[scenario * portfolio_->contracts() + contract]);
}

PathRows Walker::view(std::size_t grid, std::size_t walk, std::size_t asset) const {
  const Rows rows = path_rows(grid, walk, asset);
  return {.n = width_,
          .jump_variance_rate = jump_variance_rates_[walk * views_.size() + asset],
          .jump_drift = jump_drifts_[walk * views_.size() + asset],
          .variance_shock = rows[variance_shock],
          .mean = rows[mean],
          .variance = rows[variance],
          .noise = rows[noise],
          .log_spot = rows[log_price],
          .integral = rows[integral],
          .rate_integral = portfolio_->dynamics().random_rate ? rows[rate_integral] : nullptr,
          .jump = rows[jump],
          .jump_squares = rows[jump_squares],
          .common_motion = rows[common_motion],
          .common_loading = rows[common_loading],
          .common_noise = rows[common_noise],
          .factors = rows[levels],
          .factor_count = portfolio_->dynamics().factors.size(),
          .shared_spot = scratch_.rows(width_)[spare_count + asset]};
}

/// Visits the states that stand for these grids.
template <class Visit>
void Walker::for_each_state(GridSet grids, Visit visit) const {
  for (std::size_t grid = 0; grid < max_grids; ++grid) {
    if ((sharers_[grid] & grids) != 0) visit(grid);
  }
}

/// Calls visit(scenario), with its paths in views_, at this share of the way to the next knot.
template <class Visit>
void Walker::for_each_view(std::size_t grid, std::size_t knot, double share, Visit visit) {
  const auto between = [&](const std::vector<double>& at_knots) {
    return share == 0 ? at_knots[knot]
                      : at_knots[knot] + share * (at_knots[knot + 1] - at_knots[knot]);
  };
  for (std::size_t walk = 0; walk < processes_.size(); ++walk) {
    for (std::size_t i = 0; i < views_.size(); ++i) {
      views_[i] = view(grid, walk, i);
      views_[i].time = between(setup_->walks[walk].grid().knots());
    }
    for (std::size_t s = 0; s < portfolio_->scenarios().size(); ++s) {
      const Scenario& scenario = portfolio_->scenarios()[s];
      if (scenario.walk != walk) continue;
      for (std::size_t i = 0; i < views_.size(); ++i) {
        PathRows& path = views_[i];
        path.spot_today = scenario.dynamics.asset(i).spot;
        path.cash_dividends = scenario.dynamics.asset(i).cash_dividends.amounts.data();
        path.elapsed = scenario.elapsed;
        path.carry = between(simulation_->table(s, i).carries);
        path.log_discount = between(simulation_->table(s, i).log_discounts);
        if (!path.has_shared_spot) path.shared_carry = path.carry;
      }
      visit(s);
    }
  }
}

void Walker::start_chunk(std::uint64_t replicate_seed, std::uint64_t first_path) {
  source_.start_chunk(replicate_seed, first_path);
  stratum_shift_ = mix_seed({replicate_seed});
}

void Walker::reset() {
  sharers_ = {(1U << setup_->term.grid_count()) - 1};
  std::fill_n(path_rows(0, 0).data, asset_rows_ * views_.size() * processes_.size() * width_, 0.0);
  std::fill_n(hedge_rows(0).data, simulation_->hedge.rows() * width_, 0.0);
  std::ranges::fill(next_dates_, 0);
  if (recorder_) recorder_->start_block(width_);
  for (std::size_t walk = 0; walk < processes_.size(); ++walk) {
    for (std::size_t i = 0; i < node_rows_.size(); ++i) {
      const SquareRoot& process = *processes_[walk][i];
      const auto start = [&](double* row) {
        kernels_->fill(row, width_, process.start);
        if (Recorder* recorder = recorder_of(walk)) recorder->start_process(i, row);
      };
      start(joint_ ? path_rows(0, walk, i)[levels] : path_rows(0, walk)[levels + i]);
      if (process.kernel) start(path_rows(0, walk)[node_rows_[i]]);
    }
  }
}

void Walker::walk(std::uint64_t first_path, std::size_t width) {
  start(first_path, width);
  const std::size_t intervals = simulation_->grid.intervals();
  for (std::size_t interval = 0; interval < intervals; ++interval) cross_interval(interval);
  rebalance(steps_taken_, intervals, 0);
  if (mixture_) mixture_->finish_block();
}

void Walker::start(std::uint64_t first_path, std::size_t width) {
  width_ = width;
  // Blocks take their indices from a randomly shifted golden-ratio sequence: each is uniform, and
  // together they are nearly stratified.
  const std::uint64_t point = stratum_shift_ + first_path / setup_->width * 0x9e3779b97f4a7c15;
  const double share = static_cast<double>(point >> 12U) * 0x1p-52;
  const auto choices = static_cast<double>(setup_->term.choices());
  grids_ = setup_->term.grids(static_cast<std::uint64_t>(share * choices));
  source_.start_block(first_path, width);
  noise_.start_block();
  if (mixture_) mixture_->start_block();
  reset();
  steps_taken_ = 0;
  last_realised_ = 0;
  reach_knot(0);
  if (setup_->term.kind() == TermKind::reshaped) separate(2);
}

void Walker::cross_interval(std::size_t interval) {
  const GridSet all = (1U << setup_->term.grid_count()) - 1;
  const std::size_t steps = simulation_->grid.steps(interval);
  const double length = 1 / static_cast<double>(steps);
  const bool is_slow = setup_->cost * static_cast<double>(setup_->width) > most_unpolled_work;
  if (recorder_) recorder_->start_interval(interval);
  if (recorder_ && joint_) joint_->record_mixing(*recorder_, interval);
  for (std::size_t i = 0; i < steps; ++i) {
    if (is_slow) poll_interrupt();
    rebalance(steps_taken_, interval, static_cast<double>(i) * length);
    cross({interval, 0, static_cast<double>(i) * length, length}, steps_taken_++, 1, all);
  }
  if (simulation_->jumps && !portfolio_->continuous()) add_jumps(interval, std::nullopt);
  reach_knot(interval + 1);
}

void Walker::branch(const Walker& trunk, std::span<const std::size_t> paths) {
  width_ = paths.size() * tile_words;
  grids_ = trunk.grids_;
  sharers_ = trunk.sharers_;
  next_dates_ = trunk.next_dates_;
  steps_taken_ = trunk.steps_taken_;
  source_.start_block(0, width_);
  noise_.start_block();
  const std::size_t size = sizeof(double) / kernels_->paths_per_word;
  for (std::size_t row = 0; row < state_rows_; ++row) {
    const auto* from = reinterpret_cast<const char*>(trunk.path_rows(0, 0)[row]);
    for (std::size_t tile = 0; tile < paths.size(); ++tile) {
      std::array<char, sizeof(double)> word{};
      for (std::size_t i = 0; i < word.size(); i += size)
        std::memcpy(&word[i], from + paths[tile] * size, size);
      std::fill_n(path_rows(0, 0)[row] + tile * tile_words, tile_words,
                  std::bit_cast<double>(word));
    }
  }
}

/// Gives these grids states that they share with no other grid.
void Walker::separate(GridSet grids) {
  for (std::size_t grid = 0; grid < max_grids; ++grid) {
    const GridSet inside = sharers_[grid] & grids;
    const GridSet outside = sharers_[grid] & ~grids;
    if (inside == 0 || outside == 0) continue;
    const GridSet leaving = first_of(inside) == grid ? outside : inside;
    sharers_[grid] &= ~leaving;
    sharers_[first_of(leaving)] = leaving;
    std::copy_n(path_rows(grid, 0).data, state_rows_ * width_,
                path_rows(first_of(leaving), 0).data);
    if (!recorder_) continue;
    recorder_->separate(grid, first_of(leaving), path_rows(grid, 0),
                        path_rows(first_of(leaving), 0), state_rows_);
  }
}

void Walker::cross(const Step& step, std::size_t index, std::size_t left, GridSet grids) {
  GridSet cutting = 0;
  for (std::size_t grid = 0; grid < setup_->term.grid_count(); ++grid) {
    if (grids_[grid].refinement.cuts(step.level, index)) cutting |= grids & (1U << grid);
  }
  noise_.draw(step.level, left, cutting != 0);
  if (mixture_ && step.level == 0) shift_processes(step.interval);
  std::optional<std::size_t> leader;
  if (cutting != 0) {
    separate(cutting);
    const std::size_t parts = setup_->term.parts();
    Step part{step.interval, step.level + 1, step.start, step.length / static_cast<double>(parts)};
    noise_.open(step.level);
    for (std::size_t j = 0; j < parts; ++j) {
      part.start = step.start + static_cast<double>(j) * part.length;
      cross(part, j, parts - j, cutting);
      noise_.absorb_part(step.level, j);
    }
    noise_.close(step.level);
    leader = first_of(cutting);
  } else if (simulation_->jumps && portfolio_->continuous()) {
    add_jumps(step.interval, step.level);
  }
  bool weighs = step.level > 0;
  for_each_state(grids & ~cutting, [&](std::size_t grid) {
    advance(step, grid, leader, std::exchange(weighs, false));
    if (!leader) leader = grid;
  });
}

/// The leader has already reached the end of this step. If weighs, this grid gives its volatility
/// to the weighted coupling.
void Walker::advance(const Step& step, std::size_t grid, std::optional<std::size_t> leader,
                     bool weighs) {
  for (std::size_t walk = 0; walk < processes_.size(); ++walk) {
    if (joint_) {
      move_assets(step, grid, walk);
    } else {
      move_processes(step, grid, walk, leader);
    }
    for (std::size_t i = 0; i < jumps_.size() && portfolio_->continuous(); ++i) {
      const Rows rows = path_rows(grid, walk, jumps_[i].asset());
      double* sum = rows[joint_ ? log_price : mean];
      kernels_->affine(sum, 1, sum, 1, rows[jump], 0, width_);
      if (Recorder* recorder = recorder_of(walk)) recorder->add(sum, (*recorder)(rows[jump]));
    }
    if (!simulation_->draws_spot() || simulation_->one_step()) continue;
    if (mixture_ && !leader && walk == 0)
      shift_own_normal(grid, step.level, setup_->walks[0].length(step.interval, step.level));
    realise(grid, walk, noise_.spot_normal(step.level));
    if (weighs && walk == 0) {
      noise_.weigh_part(step.level - 1, scratch_.rows(width_)[deviation]);
    }
  }
  if (portfolio_->continuous()) show_step(step, grid);
}

void Walker::move_assets(const Step& step, std::size_t grid, std::size_t walk) {
  for (std::size_t i = 0; i < matched_rows_.size(); ++i) {
    const Rows rows = path_rows(grid, walk, i);
    matched_rows_[i] = {.y = rows[levels],
                        .log_spot = rows[log_price],
                        .integral = rows[integral],
                        .loading = rows[common_loading],
                        .spot_shock = simulation_->sums_shocks() ? rows[spot_shock] : nullptr,
                        .variance_shock = rows[variance_shock],
                        .common_shock = portfolio_->knocks() ? rows[common_shock] : nullptr};
  }
  joint_->advance(walk, step.interval, step.level, matched_rows_,
                  path_rows(grid, walk)[common_motion], joint_rows(), recorder_of(walk));
}

void Walker::move_processes(const Step& step, std::size_t grid, std::size_t walk,
                            std::optional<std::size_t> leader) {
  const bool step_is_cut = setup_->term.levels() > 1;
  for (std::size_t i = 0; i < node_rows_.size(); ++i) {
    // An exact Markov process takes the same values on every grid.
    const bool follows = leader && simulation_->transitions[i] != Transition::ninomiya_victoir &&
                         !processes_[walk][i]->kernel && step_is_cut;
    move_process(step, grid, walk, i, follows ? path_rows(*leader, walk)[levels + i] : nullptr);
  }
}

void Walker::move_process(const Step& step, std::size_t grid, std::size_t walk, std::size_t process,
                          const double* known_end) {
  const Rows rows = path_rows(grid, walk);
  const FactorStep& constants = setup_->walks[walk].step(step.interval, step.level, process);
  const bool is_rate = process == portfolio_->dynamics().factors.size();
  StepRows arguments{.y = rows[levels + process],
                     .mean = rows[mean],
                     .variance = rows[variance],
                     .integral = rows[is_rate ? rate_integral : integral],
                     .end = known_end,
                     .integral_law = grids_[grid].integral_law};
  if (simulation_->sums_shocks() && !is_rate) {
    arguments.spot_shock = rows[spot_shock];
    arguments.variance_shock = rows[variance_shock];
  }
  noise_.supply_draws(process, step.level, constants, arguments);
  Relaxation& relaxation = relaxations_[walk][process];
  relaxation.decays = constants.half_decays.data();
  Recorder* recorder = recorder_of(walk);
  const StepPlace place{step.interval, step.level, grid, process};
  const auto relax = [&] {
    if (relaxation.count == 0) return;
    const Rows own = rows.from(node_rows_[process]);
    if (recorder != nullptr) return recorder->relax(place, relaxation, arguments.y, own);
    kernels_->relax(relaxation, arguments.y, own[0], own[1], width_);
  };
  const Transition transition = known_end != nullptr ? Transition::given : constants.transition;
  relax();
  if (recorder != nullptr) {
    recorder->step(place, transition, arguments, noise_);
  } else {
    kernels_->step(transition, constants.constants, arguments, width_);
  }
  relax();
}

/// The drifts follow the first walk on the first grid, and all others take the same draws.
void Walker::shift_processes(std::size_t interval) {
  process_levels_.resize(node_rows_.size());
  for (std::size_t i = 0; i < process_levels_.size(); ++i)
    process_levels_[i] = joint_ ? path_rows(0, 0, i)[levels] : path_rows(0, 0)[levels + i];
  mixture_->start_step(steps_taken_ - 1, interval, process_levels_);
}

void Walker::shift_own_normal(std::size_t grid, std::size_t level, double length) {
  const Rows rows = path_rows(grid, 0);
  mixture_->shift_own_normal(level, rows[variance], rows[seen_variance], length);
}

void Walker::realise(std::size_t grid, std::size_t walk, const double* normal) {
  const Rows rows = path_rows(grid, walk);
  double* deviations = scratch_.rows(width_)[deviation];
  if (Recorder* recorder = recorder_of(walk)) {
    recorder->realise(grid, rows[mean], rows[variance], normal, rows[seen_variance], deviations,
                      rows[noise], rows[log_price]);
  } else {
    kernels_->realise(rows[mean], rows[variance], normal, rows[seen_variance], deviations,
                      rows[noise], rows[log_price], width_);
  }
}

/// Every grid gets the same jumps: at the end of its current step if a level is given, else now.
void Walker::add_jumps(std::size_t interval, std::optional<std::size_t> level) {
  for (JumpSampler& jumps : jumps_) add_jumps(jumps, interval, level);
}

void Walker::add_jumps(JumpSampler& jumps, std::size_t interval, std::optional<std::size_t> level) {
  const std::size_t asset = jumps.asset();
  if (mixture_) {
    jumps.draw_tilted(noise_, *mixture_, interval, level, width_);
  } else {
    jumps.draw(noise_, interval, level, width_);
  }
  if (recorder_ && has_jumps(portfolio_->dynamics().asset(asset))) {  // Else only a bump has any.
    recorder_->take_jumps(jumps, asset, interval, setup_->walks[0].jumps(interval, level, asset));
  }
  for_each_state(~0U, [&](std::size_t grid) {
    for (std::size_t walk = 0; walk < processes_.size(); ++walk) {
      const Rows rows = path_rows(grid, walk, asset);
      const auto add = [&](Row row, const double* amount, Recorder::Named name) {
        if (amount == nullptr) return;
        kernels_->affine(rows[row], 1, rows[row], 1, amount, 0, width_);
        if (Recorder* recorder = recorder_of(walk)) recorder->add(rows[row], (*recorder)(name));
      };
      add(level ? jump : mean, jumps.mean(walk), Recorder::jump_mean);
      add(variance, jumps.variance(walk), Recorder::jump_variance);
      add(jump_squares, jumps.squares(walk), Recorder::jump_squares);
      if (!level && !simulation_->one_step()) add(log_price, jumps.mean(walk), Recorder::jump_mean);
    }
  });
}

void Walker::show_step(const Step& step, std::size_t grid) {
  std::optional<std::size_t> walk_of_excursions;
  const auto show = [&](std::size_t s) {
    const std::size_t walk = portfolio_->scenarios()[s].walk;
    if (joint_ && portfolio_->extremes() && std::exchange(walk_of_excursions, walk) != walk)
      joint_->write_excursions(walk, step.level, joint_rows());
    for (std::size_t i = 0; i < views_.size(); ++i) {
      PathRows& path = views_[i];
      path.step = setup_->walks[walk].length(step.interval, step.level);
      path.least_step_variance = least_inflow_ * path.step * path.step / 6;
      path.excursion = joint_ ? joint_rows()[i] : noise_.excursion(step.level);
      const double share = (path.time - path.step / 2) / (portfolio_->horizon() - path.elapsed);
      path.slope_period =
          std::min(static_cast<std::size_t>(share * slope_periods), slope_periods - 1);
      path.variance_slope = simulation_->table(s, i).variance_slopes[path.slope_period];
    }
    for (std::size_t c = 0; c < portfolio_->contracts(); ++c) {
      portfolio_->payoff(c).step(runner(s), next_dates_[c], views_.data(), state(grid, s, c));
    }
  };
  if (recorder_) recorder_->show(step.interval, step.start + step.length);
  for_each_view(grid, step.interval, step.start + step.length, show);
  for (const JumpSampler& jumps : jumps_) {
    for (std::size_t walk = 0; walk < processes_.size(); ++walk)
      path_rows(grid, walk, jumps.asset()).clear(jump);
    if (recorder_) recorder_->tape().assign((*recorder_)(path_rows(grid, 0, jumps.asset())[jump]));
  }
}

void Walker::reach_knot(std::size_t knot) {
  const Knot& events = simulation_->knots[knot];
  if (events.observations.empty() && events.payments.empty()) return;
  const bool realises = knot > 0 && events.realises && simulation_->one_step();
  const double* normal = realises ? noise_.draw_date_normal() : nullptr;
  if (mixture_ && realises) {
    const double time = simulation_->grid.knots()[knot];
    shift_own_normal(0, 0, time - std::exchange(last_realised_, time));
  }
  if (recorder_) recorder_->show(knot, 0);
  for_each_state(~0U, [&](std::size_t grid) {
    for (std::size_t walk = 0; realises && walk < processes_.size(); ++walk) {
      realise(grid, walk, normal);
    }
    for_each_view(grid, knot, 0, [&](std::size_t s) {
      const PathRows& path = views_[0];
      for (const auto [c, date] : events.observations) {
        portfolio_->payoff(c).observe(runner(s), date, views_.data(), banks(grid, s, c));
        next_dates_[c] = date + 1;
      }
      for (const std::size_t c : events.payments) {
        double* discount = payoff_rows(grid, s, c)[0];
        kernels_->exp(discount, -1, path.rate_integral, 0, width_);
        if (Recorder* of = recorder_of(s))
          of->tape().assign((*of)(discount)).by((*of)(path.rate_integral), -1);
      }
    });
  });
}

/// Before a step, which starts at this share of the way from the knot to the next.
void Walker::rebalance(std::size_t step, std::size_t knot, double share) {
  const Hedge& hedge = simulation_->hedge;
  if (!hedge.is_due(step)) return;
  for_each_state(~0U, [&](std::size_t grid) {
    const Rows rows = path_rows(grid, 0);
    hedge.book(*kernels_, step,
               {{rows[spot_shock], rows[noise], rows[variance_shock],
                 joint_ ? rows[common_shock] : nullptr},
                asset_rows_,
                scratch_.rows(width_).from(blended_spot_shock)},
               hedge_rows(grid));
    for (std::size_t i = 0; i < views_.size(); ++i) {
      const Rows own = path_rows(grid, 0, i);
      kernels_->affine(own[spot_shock], -1, rows[noise], 0, rows[noise], 0, width_);
      kernels_->fill(own[variance_shock], width_, 0);
      if (!joint_ || !portfolio_->knocks()) continue;
      const double kept = share == 0 && simulation_->knots[knot].realises ? 0 : 1;
      kernels_->affine(own[common_noise], kept, own[common_noise], kept, own[common_shock], 0,
                       width_);
      kernels_->fill(own[common_shock], width_, 0);
    }
    for_each_view(grid, knot, share, [&](std::size_t s) {
      const auto state_of = [&](std::size_t c) { return state(grid, s, c).data; };
      hedge.take(*kernels_, step, views_.data(), state_of, hedge_rows(grid));
    });
  });
}

Rows Walker::settle(std::size_t grid, std::size_t scenario, std::size_t contract,
                    bool wants_controls) {
  const Payoff& payoff = portfolio_->payoff(contract);
  PathRows path{.n = width_};
  payoff.settle(runner(scenario), wants_controls, &path, banks(grid, scenario, contract));
  const Rows out = scratch_.rows(width_).from(spare_rows_);
  if (const double* discount = random_discount(grid, scenario, contract)) {
    const Profile& profile = payoff.profile();
    for (std::size_t row = wants_controls ? 0 : profile.controls; row < profile.rows(); ++row) {
      kernels_->multiply(out[row], out[row], discount, width_);
    }
  }
  return out;
}

}  // namespace heston_rg::detail

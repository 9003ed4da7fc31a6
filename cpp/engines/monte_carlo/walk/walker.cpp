#include "engines/monte_carlo/walk/walker.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "engines/monte_carlo/tails/mixture_draws.hpp"

namespace heston_rg::detail {
namespace {

// A block that takes more nanoseconds than this looks for an interrupt at every step.
constexpr double most_unpolled_work = 3e6;

}  // namespace

Walker::Walker(const TermSetup& setup)
    : setup_(&setup),
      simulation_(setup.simulation.get()),
      valuation_(simulation_->valuation.get()),
      kernels_(simulation_->kernels),
      has_random_rate_(valuation_->process().has_random_rate()),
      source_(*kernels_, setup.dimensions, setup.tile_span),
      states_(setup),
      stepper_(setup.steps->stepper(states_, source_)),
      views_(valuation_->process().asset_count()),
      next_dates_(valuation_->contracts()) {
  if (!valuation_->spot_bumps().empty()) history_.emplace(setup);
}

PathRows Walker::view(std::size_t grid, std::size_t walk, std::size_t asset) const {
  const Rows rows = states_.of_asset(grid, walk, asset);
  return {.n = states_.width(),
          .variance_shock = rows[path_row::variance_shock],
          .mean = rows[path_row::mean],
          .variance = rows[path_row::variance],
          .noise = rows[path_row::noise],
          .log_spot = rows[path_row::log_spot],
          .integral = rows[path_row::integral],
          .rate_integral = has_random_rate_ ? rows[path_row::rate_integral] : nullptr,
          .jump = rows[path_row::jump],
          .jump_squares = rows[path_row::jump_squares],
          .common_motion = rows[path_row::common_motion],
          .common_loading = rows[path_row::common_loading],
          .common_noise = rows[path_row::common_noise],
          .factors = rows[path_row::levels],
          .factor_count = setup_->steps->variance_rows,
          .shared_spot = states_.shared_spots()[asset]};
}

/// Calls visit(variant) for each variant, after pointing views_ at its paths. The time is `share`
/// of the way from the knot to the next one.
template <class Visit>
void Walker::for_each_view(std::size_t grid, std::size_t knot, double share, Visit visit) {
  const auto between = [&](const std::vector<double>& at_knots) {
    return share == 0 ? at_knots[knot]
                      : at_knots[knot] + share * (at_knots[knot + 1] - at_knots[knot]);
  };
  for (std::size_t walk = 0; walk < setup_->grids.size(); ++walk) {
    for (std::size_t i = 0; i < views_.size(); ++i) {
      views_[i] = view(grid, walk, i);
      views_[i].time = between(setup_->grids[walk].knots());
    }
    for (std::size_t s = 0; s < valuation_->variants().size(); ++s) {
      const ModelVariant& variant = valuation_->variants()[s];
      if (variant.walk != walk) continue;
      for (std::size_t i = 0; i < views_.size(); ++i) {
        PathRows& path = views_[i];
        const KnotTable& table = simulation_->table(s, i);
        path.model = variant.process.get();
        path.spot_today = table.market->spot;
        path.cash_dividends = table.market->cash_dividends.amounts.data();
        path.jump_variance_rate = table.jump_variance_rate;
        path.jump_drift = table.jump_drift;
        path.elapsed = variant.elapsed;
        path.carry = between(table.carries);
        path.log_discount = between(table.log_discounts);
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

void Walker::walk(std::uint64_t first_path, std::size_t width) {
  start(first_path, width);
  const std::size_t intervals = simulation_->grid.intervals();
  for (std::size_t interval = 0; interval < intervals; ++interval) cross_interval(interval);
  rebalance(steps_taken_, intervals, 0);
  if (MixtureDraws* draws = stepper_->mixture()) draws->finish_block();
}

void Walker::start(std::uint64_t first_path, std::size_t width) {
  // The steps that a block refines come from a randomly shifted golden-ratio sequence. Each choice
  // is uniform, and together they are nearly stratified.
  const std::uint64_t point = stratum_shift_ + first_path / setup_->width * 0x9e3779b97f4a7c15;
  const double share = static_cast<double>(point >> 12U) * 0x1p-52;
  const auto choices = static_cast<double>(setup_->term.choices());
  states_.reset(setup_->term.grids(static_cast<std::uint64_t>(share * choices)), width);
  source_.start_block(first_path, width);
  stepper_->start_block();
  stepper_->start_paths();
  std::ranges::fill(next_dates_, 0);
  steps_taken_ = 0;
  reach_knot(0);
  // These two grids sample their integrals by different laws, so they differ from the first step.
  if (setup_->term.kind() == TermKind::reshaped) states_.separate(2);
}

void Walker::cross_interval(std::size_t interval) {
  const GridSet all = (1U << setup_->term.grid_count()) - 1;
  const std::size_t steps = simulation_->grid.steps(interval);
  const double share = 1 / static_cast<double>(steps);
  const bool is_slow = setup_->cost * static_cast<double>(setup_->width) > most_unpolled_work;
  stepper_->start_interval(interval);
  for (std::size_t i = 0; i < steps; ++i, ++steps_taken_) {
    if (is_slow) poll_interrupt();
    rebalance(steps_taken_, interval, static_cast<double>(i) * share);
    cross({interval, 0, steps_taken_, static_cast<double>(i) * share, share}, steps_taken_, 1, all);
  }
  stepper_->end_interval(interval);
  reach_knot(interval + 1);
}

void Walker::branch(const Walker& trunk, std::span<const std::size_t> paths) {
  states_.branch(trunk.states_, paths);
  next_dates_ = trunk.next_dates_;
  steps_taken_ = trunk.steps_taken_;
  source_.start_block(0, states_.width());
  stepper_->start_block();
}

/// The grids that cut the step go through its parts first. The others then take it whole.
void Walker::cross(const Step& step, std::size_t index, std::size_t left, GridSet grids) {
  GridSet cutting = 0;
  for (std::size_t grid = 0; grid < setup_->term.grid_count(); ++grid) {
    if (states_.grid(grid).refinement.cuts(step.level, index)) cutting |= grids & (1U << grid);
  }
  stepper_->draw(step, left, cutting != 0);

  std::optional<std::size_t> leader;
  if (cutting != 0) {
    states_.separate(cutting);
    const std::size_t parts = setup_->term.parts();
    Step part{step.interval, step.level + 1, step.coarse, step.start,
              step.share / static_cast<double>(parts)};
    stepper_->open(step.level);
    for (std::size_t j = 0; j < parts; ++j) {
      part.start = step.start + static_cast<double>(j) * part.share;
      cross(part, j, parts - j, cutting);
      stepper_->absorb_part(step.level, j);
    }
    stepper_->close(step.level);
    leader = std::countr_zero(cutting);
  }
  states_.for_each_state(grids & ~cutting, [&](std::size_t grid) {
    stepper_->advance(step, grid, leader);
    if (valuation_->continuous()) show_step(step, grid);
    if (!leader) leader = grid;
  });
}

/// Updates the running values of continuous payoffs over the step just taken.
void Walker::show_step(const Step& step, std::size_t grid) {
  std::optional<std::size_t> walk_of_excursions;
  Rows excursions;
  const auto show = [&](std::size_t s) {
    const std::size_t walk = valuation_->variants()[s].walk;
    if (valuation_->extremes() && std::exchange(walk_of_excursions, walk) != walk)
      excursions = stepper_->excursions(walk, step.level);
    for (std::size_t i = 0; i < views_.size(); ++i) {
      PathRows& path = views_[i];
      path.step = setup_->step_length(walk, step.interval, step.level);
      path.least_step_variance = simulation_->table(0, i).least_inflow * path.step * path.step / 6;
      path.excursion = excursions[i];
      const double share = (path.time - path.step / 2) / (valuation_->horizon() - path.elapsed);
      path.slope_period =
          std::min(static_cast<std::size_t>(share * slope_periods), slope_periods - 1);
      path.variance_slope = simulation_->table(s, i).variance_slopes[path.slope_period];
    }
    for (std::size_t c = 0; c < valuation_->contracts(); ++c) {
      valuation_->payoff(c).step(runner(s), next_dates_[c], views_.data(), state(grid, s, c));
    }
  };
  Recorder* recorder = states_.recorder();
  if (recorder != nullptr) recorder->show(step.interval, step.start + step.share);
  for_each_view(grid, step.interval, step.start + step.share, show);

  // The row of jumps holds those of the last step alone.
  for (std::size_t i = 0; i < views_.size() && simulation_->jumps; ++i) {
    for (std::size_t walk = 0; walk < setup_->grids.size(); ++walk)
      states_.of_asset(grid, walk, i).clear(path_row::jump);
    if (recorder != nullptr)
      recorder->tape().assign((*recorder)(states_.of_asset(grid, 0, i)[path_row::jump]));
  }
}

void Walker::reach_knot(std::size_t knot) {
  const Knot& events = simulation_->knots[knot];
  if (events.observations.empty() && events.payments.empty()) return;
  if (Recorder* recorder = states_.recorder()) recorder->show(knot, 0);
  states_.for_each_state(~0U, [&](std::size_t grid) {
    if (knot > 0 && events.realises) stepper_->reveal_spot(knot, grid);
    for_each_view(grid, knot, 0, [&](std::size_t s) {
      const PathRows& path = views_[0];
      for (const auto [c, date] : events.observations) {
        if (history_ && s == 0 && c == 0) keep_history(grid, date);
        valuation_->payoff(c).observe(runner(s), date, views_.data(), banks(grid, s, c));
        next_dates_[c] = date + 1;
      }
      for (const std::size_t c : events.payments) {
        double* discount = states_.of_payoff(grid, s, c)[0];
        kernels_->exp(discount, -1, path.rate_integral, 0, states_.width());
        if (Recorder* of = states_.recorder(s))
          of->tape().assign((*of)(discount)).by((*of)(path.rate_integral), -1);
      }
    });
  });
}

void Walker::keep_history(std::size_t owner, std::size_t date) {
  for (std::size_t grid = 0; grid < setup_->term.grid_count(); ++grid) {
    if ((states_.sharers(owner) & (1U << grid)) != 0) history_->keep(grid, date, views_);
  }
}

/// Books the hedge's gains, restarts the sums of the shocks, and takes new positions. It is called
/// before a step that starts `share` of the way from the knot to the next one.
void Walker::rebalance(std::size_t step, std::size_t knot, double share) {
  const Hedge& hedge = simulation_->hedge;
  if (!hedge.is_due(step)) return;
  states_.for_each_state(~0U, [&](std::size_t grid) {
    const Rows rows = states_.of_asset(grid, 0);
    hedge.book(*kernels_, step,
               {{rows[path_row::spot_shock], rows[path_row::noise], rows[path_row::variance_shock],
                 simulation_->joint() ? rows[path_row::common_shock] : nullptr},
                states_.asset_stride(),
                states_.blended_shocks()},
               hedge_rows(grid));
    for (std::size_t i = 0; i < views_.size(); ++i) {
      const Rows own = states_.of_asset(grid, 0, i);
      kernels_->affine(own[path_row::spot_shock], -1, rows[path_row::noise], 0,
                       rows[path_row::noise], 0, states_.width());
      kernels_->fill(own[path_row::variance_shock], states_.width(), 0);
      if (!simulation_->joint() || !valuation_->knocks()) continue;
      const double kept = share == 0 && simulation_->knots[knot].realises ? 0 : 1;
      kernels_->affine(own[path_row::common_noise], kept, own[path_row::common_noise], kept,
                       own[path_row::common_shock], 0, states_.width());
      kernels_->fill(own[path_row::common_shock], states_.width(), 0);
    }
    for_each_view(grid, knot, share, [&](std::size_t s) {
      const auto state_of = [&](std::size_t c) { return state(grid, s, c).data; };
      hedge.take(*kernels_, step, views_.data(), state_of, hedge_rows(grid));
    });
  });
}

Rows Walker::settle(std::size_t grid, std::size_t variant, std::size_t contract,
                    bool wants_controls) {
  const Payoff& payoff = valuation_->payoff(contract);
  PathRows path{.n = states_.width()};
  payoff.settle(runner(variant), wants_controls, &path, banks(grid, variant, contract));
  const Rows out = states_.payoff_scratch();
  if (const double* discount = random_discount(grid, variant, contract)) {
    const Profile& profile = payoff.profile();
    for (std::size_t row = wants_controls ? 0 : profile.controls; row < profile.rows(); ++row) {
      kernels_->multiply(out[row], out[row], discount, states_.width());
    }
  }
  return out;
}

}  // namespace heston_rg::detail

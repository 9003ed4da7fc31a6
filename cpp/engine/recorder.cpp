#include "engine/recorder.hpp"

#include <algorithm>
#include <functional>

namespace heston_rg::detail {
namespace {

Variable after(Variable first, std::size_t count) { return first + static_cast<Variable>(count); }

std::size_t mixing_inputs(const Dynamics& dynamics) {
  if (!dynamics.joint()) return 0;
  const Mixing& mixing = dynamics.mixings[0];
  return mixing.spot_root.size() + mixing.variance_root.size() + mixing.common.size() + 1;
}

/// The spot's own variance over which a shift of the log spot passes into a likelihood ratio.
double absorbing_variance(const Portfolio& portfolio) {
  constexpr double share_of_life = 0.05;  // Barriers and notes are quietest from 0.03 to 0.1.
  if (!portfolio.knocks()) return 0;
  return share_of_life * portfolio.dynamics().typical_variance(portfolio.horizon());
}

}  // namespace

Recorder::Recorder(const TermSetup& setup, std::span<const double> states,
                   std::span<const double> scratch)
    : setup_(&setup),
      kernels_(setup.simulation->kernels),
      sensitivities_(&setup.simulation->sensitivities),
      processes_(processes_of(setup.simulation->portfolio->dynamics())),
      pieces_(processes_.size()),
      states_(states),
      scratch_(scratch),
      first_knot_(setup.simulation->grid.knots()[1]),
      absorbing_variance_(absorbing_variance(*setup.simulation->portfolio)),
      first_state_(after(0, setup.simulation->portfolio->directions().size())),
      first_scratch_(after(first_state_, states.size() / setup.words())),
      first_named_(after(first_scratch_, scratch.size() / setup.words())),
      first_carry_(after(first_named_, named_count)),
      first_mixing_input_(carry(sensitivities_->assets.size())),
      first_piece_input_(mixing_input(mixing_inputs(setup.simulation->portfolio->dynamics()))),
      first_result_(piece_input(processes_.size(), 0)),
      tape_(*kernels_, result(setup.simulation->portfolio->strikes()), setup.words()) {}

Variable Recorder::operator()(const double* row) const {
  if (row == nullptr) return no_variable;
  const bool is_state =
      std::less_equal{}(states_.data(), row) && std::less{}(row, states_.data() + states_.size());
  const auto offset = static_cast<Variable>(row - (is_state ? states_ : scratch_).data());
  return (is_state ? first_state_ : first_scratch_) + offset / static_cast<Variable>(tape_.width());
}

void Recorder::start_process(std::size_t process, const double* row) {
  tape_.assign((*this)(row)).by(sensitivities_->processes[process].start);
}

void Recorder::start_interval(std::size_t interval) {
  const std::vector<double>& knots = setup_->simulation->grid.knots();
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    const Piece* piece = &processes_[i]->piece_at((knots[interval] + knots[interval + 1]) / 2);
    if (std::exchange(pieces_[i], piece) == piece && interval > 0) continue;
    const auto index = static_cast<std::size_t>(piece - processes_[i]->pieces.data());
    for (std::size_t input = 0; input < step_input::length; ++input) {
      tape_.assign(piece_input(i, input)).by(sensitivities_->processes[i].pieces[index][input]);
    }
  }
}

void Recorder::separate(std::size_t from_grid, std::size_t to_grid, Rows from, Rows to,
                        std::size_t count) {
  for (std::size_t row = 0; row < count; ++row)
    tape_.assign((*this)(to[row])).by((*this)(from[row]));
  tape_.assign(likelihood(to_grid)).by(likelihood(from_grid));
}

void Recorder::show(std::size_t knot, double share) {
  const auto interpolate = [&](Variable variable, const std::vector<Slopes>& at_knots) {
    tape_.assign(variable).by(at_knots[knot], 1 - share);
    if (share != 0) tape_.by(at_knots[knot + 1], share);
  };
  for (std::size_t i = 0; i < sensitivities_->assets.size(); ++i)
    interpolate(carry(i), sensitivities_->assets[i].carries);
  interpolate((*this)(log_discount), sensitivities_->log_discounts);
}

void Recorder::relax(const StepPlace& place, const Relaxation& relaxation, double* y, Rows own) {
  const Recorder& of = *this;
  const Sensitivities::Process& slopes = sensitivities_->processes[place.process];
  const double per_weight = relaxation.inverse_total_weight;
  const Variable share = of(first_temporary);
  tape_.assign(share).by(of(y), per_weight).by(of(own[0]), -per_weight);
  if (!slopes.total_weight.empty()) {
    double* moved = tape_.new_row();
    kernels_->affine(moved, 1, y, -1, own[0], 0, own.width);
    tape_.by(slopes.total_weight, -per_weight * per_weight, moved);
  }
  kernels_->relax(relaxation, y, own[0], own[1], own.width);

  const double half_step = setup_->walks[0].length(place.interval, place.level) / 2;
  const double half_step_slope = place.interval == 0 ? aging(half_step) : 0;
  const bool keeps = half_step_slope != 0 || any_slope(slopes.nodes) || any_slope(slopes.weights);
  const Rows kept = keeps ? tape_.new_rows(relaxation.count) : Rows{};
  for (std::size_t k = 0; k < relaxation.count; ++k) {
    const Variable node = of(own[1 + k]);
    tape_.assign(node).by(node, relaxation.decays[k]).by(share, relaxation.decays[k]);
    if (!keeps) continue;
    kept.copy(k, own[1 + k]);
    const double rate = processes_[place.process]->kernel->nodes[k];
    tape_.by(slopes.nodes[k], -half_step, kept[k])
        .by(sensitivities_->elapsed, -rate * half_step_slope, kept[k]);
  }
  tape_.assign(of(y)).by(slopes.start);
  for (std::size_t k = 0; k < relaxation.count; ++k) {
    tape_.by(of(own[1 + k]), relaxation.weights[k]);
    if (keeps) tape_.by(slopes.weights[k], 1, kept[k]);
  }
  tape_.assign(of(own[0])).by(of(y));
}

std::array<Variable, step_input::count> Recorder::step_inputs(std::size_t interval,
                                                              std::size_t level,
                                                              std::size_t process) {
  if (interval == 0) {
    tape_.assign((*this)(step_length))
        .by(sensitivities_->elapsed, aging(setup_->walks[0].length(interval, level)));
  }
  return {piece_input(process, step_input::a), piece_input(process, step_input::b),
          piece_input(process, step_input::sigma), piece_input(process, step_input::rho),
          (*this)(step_length)};
}

void Recorder::step(const StepPlace& place, Transition transition, StepRows rows, Noise& noise) {
  const Recorder& of = *this;
  const auto [interval, level, grid, process] = place;
  const StepDerivative& derivative = setup_->derivatives->of(interval, level, process);
  TapedStep taken{.transition = transition,
                  .integral_law = rows.integral_law,
                  .ages = interval == 0,
                  .constants = &setup_->walks[0].step(interval, level, process).constants,
                  .slopes = &derivative.slopes,
                  .y = tape_.keep(rows.y)};
  if (transition == Transition::ninomiya_victoir) taken.normal = tape_.keep(rows.normal);
  if (rows.coin != nullptr) taken.coin = tape_.keep(rows.coin);
  if (rows.gamma != nullptr) {
    double* change = tape_.new_row();
    noise.draw_gammas(process, level, *derivative.nearby_gamma, change);
    kernels_->affine(change, 1, change, -1, rows.gamma, 0, tape_.width());
    taken.gamma_change = change;
  }
  if (rows.integral_normal != nullptr) {
    taken.normal = tape_.keep(rows.integral_normal);
    taken.integral_uniform = tape_.keep(rows.integral_uniform);
    rows.ratio = &derivative.slopes.ratio;
  }
  kernels_->step(transition, *taken.constants, rows, tape_.width());
  taken.end = tape_.keep(rows.y);

  const auto inputs = step_inputs(interval, level, process);
  const bool grids_follow = setup_->term.levels() > 1 && !processes_[process]->kernel;
  tape_.add_step(taken,
                 {of(rows.y), of(rows.mean), of(rows.variance), of(rows.integral),
                  grids_follow ? of(shared_likelihood) : likelihood(grid), of(rows.end), inputs});
}

// Near a level a path's slope is a spike. So the normal moves against a share of the shift that
// the log spot has so far, and its density pays for that: E[f'(Z) h] = E[f(Z) Z h].
void Recorder::realise(std::size_t grid, const double* mean, const double* variance,
                       const double* normal, double* seen, double* deviation, double* noise,
                       double* log_spot) {
  const Recorder& of = *this;
  if (absorbing_variance_ > 0) {
    const Rows rows = tape_.new_rows(2);
    kernels_->slopes->absorb(variance, seen, normal, absorbing_variance_, rows[0], rows[1],
                             tape_.width());
    const Variable shift = of(first_temporary);
    tape_.assign(shift).by(of(mean)).by(of(noise)).by(carry(0));
    tape_.add_to(of(noise)).by(shift, -1, rows[0]);
    tape_.add_to(likelihood(grid)).by(shift, 1, rows[1]);
  }
  double* slope = tape_.new_row();
  kernels_->slopes->noise_slope(variance, seen, normal, slope, tape_.width());
  kernels_->realise(mean, variance, normal, seen, deviation, noise, log_spot, tape_.width());
  tape_.add_to(of(noise)).by(of(variance), 1, slope).by(of(seen), -1, slope);
  tape_.assign(of(seen)).by(of(variance));
  tape_.assign(of(log_spot)).by(of(mean)).by(of(noise));
}

// A count N of mean m has the log density N log m - m. The sizes are differentiated path by path.
void Recorder::take_jumps(const JumpSampler& jumps, std::size_t asset, std::size_t interval,
                          const PoissonLaw& law) {
  const Sensitivities::Asset& slopes = sensitivities_->assets[asset];
  const std::size_t width = tape_.width();
  if (interval == 0 || !slopes.log_intensity.empty()) {
    double* score = tape_.new_row();
    kernels_->affine(score, 1, jumps.count(), 0, jumps.count(), -law.mean, width);
    tape_.add_to((*this)(shared_likelihood))
        .by(slopes.log_intensity, 1, score)
        .by(sensitivities_->elapsed, interval == 0 ? -1 / first_knot_ : 0, score);
  }
  using Sum = const double* (JumpSampler::*)(std::size_t) const;
  const auto take = [&](Named name, Sum sum) {
    const double* own = (jumps.*sum)(0);
    if (own == nullptr) return;
    tape_.assign((*this)(name));
    for (const JumpSampler::Nearby& nearby : jumps.nearby()) {
      double* slope = tape_.new_row();
      kernels_->affine(slope, 1, (jumps.*sum)(nearby.law), -1, own, 0, width);
      tape_.by(slopes.jump_sizes[nearby.parameter], 1 / nearby.step, slope);
    }
  };
  take(jump_mean, &JumpSampler::mean);
  take(jump_variance, &JumpSampler::variance);
  take(jump_squares, &JumpSampler::squares);
}

}  // namespace heston_rg::detail

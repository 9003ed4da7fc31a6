#include "models/heston/step_recorder.hpp"

namespace heston_rg::detail {
namespace {

/// A date whose own noise has this variance passes half of a shift of the log spot into a
/// likelihood ratio, and a noisier date passes more. Only a payoff with barriers needs that.
double likelihood_variance(const Valuation& valuation) {
  // The Greeks of barriers and autocallables had the least variance for shares from 0.03 to 0.1.
  constexpr double share_of_life = 0.05;
  if (!valuation.knocks()) return 0;
  return share_of_life * valuation.process().typical_variance(valuation.horizon());
}

}  // namespace

StepRecorder::StepRecorder(Recorder& recorder, const Discretisation& steps,
                           const StepDerivatives& derivatives)
    : recorder_(&recorder),
      steps_(&steps),
      derivatives_(&derivatives),
      kernels_(recorder.setup().simulation->kernels),
      processes_(processes_of(square_root_of(recorder.setup().simulation->valuation->process()))),
      likelihood_variance_(likelihood_variance(*recorder.setup().simulation->valuation)) {}

void StepRecorder::relax(const StepPlace& place, const Relaxation& relaxation, double* y,
                         Rows own) {
  Recorder& of = *recorder_;
  Tape& tape = of.tape();
  const Sensitivities::Process& slopes = of.sensitivities().processes[place.process];
  const double per_weight = relaxation.inverse_total_weight;
  const Variable share = of(Recorder::first_temporary);
  tape.assign(share).by(of(y), per_weight).by(of(own[0]), -per_weight);
  if (!slopes.total_weight.empty()) {
    double* moved = tape.new_row();
    kernels_->affine(moved, 1, y, -1, own[0], 0, own.width);
    tape.by(slopes.total_weight, -per_weight * per_weight, moved);
  }
  kernels_->relax(relaxation, y, own[0], own[1], own.width);

  const double half_step = of.setup().step_length(0, place.interval, place.level) / 2;
  const double half_step_slope = place.interval == 0 ? of.aging(half_step) : 0;
  const bool keeps = half_step_slope != 0 || any_slope(slopes.nodes) || any_slope(slopes.weights);
  const Rows kept = keeps ? tape.new_rows(relaxation.count) : Rows{};
  for (std::size_t k = 0; k < relaxation.count; ++k) {
    const Variable node = of(own[1 + k]);
    tape.assign(node).by(node, relaxation.decays[k]).by(share, relaxation.decays[k]);
    if (!keeps) continue;
    kept.copy(k, own[1 + k]);
    const double rate = processes_[place.process]->kernel->nodes[k];
    tape.by(slopes.nodes[k], -half_step, kept[k])
        .by(of.sensitivities().elapsed, -rate * half_step_slope, kept[k]);
  }
  tape.assign(of(y)).by(slopes.start);
  for (std::size_t k = 0; k < relaxation.count; ++k) {
    tape.by(of(own[1 + k]), relaxation.weights[k]);
    if (keeps) tape.by(slopes.weights[k], 1, kept[k]);
  }
  tape.assign(of(own[0])).by(of(y));
}

void StepRecorder::step(const StepPlace& place, Transition transition, StepRows rows,
                        CoupledDraws& draws) {
  Recorder& of = *recorder_;
  Tape& tape = of.tape();
  const auto [interval, level, grid, process] = place;
  const StepDerivative& derivative = derivatives_->of(interval, level, process);
  TapedStep taken{.transition = transition,
                  .integral_law = rows.integral_law,
                  .ages = interval == 0,
                  .constants = &steps_->step(interval, level, process).constants,
                  .slopes = &derivative.slopes,
                  .y = tape.keep(rows.y)};
  if (transition == Transition::ninomiya_victoir) taken.normal = tape.keep(rows.normal);
  if (rows.coin != nullptr) taken.coin = tape.keep(rows.coin);
  if (rows.gamma != nullptr) {
    double* change = tape.new_row();
    draws.draw_gammas(process, level, *derivative.nearby_gamma, change);
    kernels_->affine(change, 1, change, -1, rows.gamma, 0, tape.width());
    taken.gamma_change = change;
  }
  if (rows.integral_normal != nullptr) {
    taken.normal = tape.keep(rows.integral_normal);
    taken.integral_uniform = tape.keep(rows.integral_uniform);
    rows.ratio = &derivative.slopes.ratio;
  }
  kernels_->step(transition, *taken.constants, rows, tape.width());
  taken.end = tape.keep(rows.y);

  const auto inputs = of.step_inputs(interval, level, process);
  const bool grids_follow = of.setup().term.levels() > 1 && !processes_[process]->kernel;
  tape.add_step(taken, {of(rows.y), of(rows.mean), of(rows.variance), of(rows.integral),
                        grids_follow ? of(Recorder::shared_likelihood) : of.likelihood(grid),
                        of(rows.end), inputs});
}

// Near a barrier the pathwise derivative is a spike. So a share of the shift that the log spot has
// received so far is undone by moving the normal Z the other way, and a likelihood ratio makes up
// for that: E[f'(Z) h] = E[f(Z) Z h].
void StepRecorder::add_spot_noise(std::size_t grid, const double* mean, const double* variance,
                                  const double* normal, double* seen, double* deviation,
                                  double* noise, double* log_spot) {
  Recorder& of = *recorder_;
  Tape& tape = of.tape();
  if (likelihood_variance_ > 0) {
    const Rows rows = tape.new_rows(2);
    kernels_->slopes->likelihood_share(variance, seen, normal, likelihood_variance_, rows[0],
                                       rows[1], tape.width());
    const Variable shift = of(Recorder::first_temporary);
    tape.assign(shift).by(of(mean)).by(of(noise)).by(of.carry(0));
    tape.add_to(of(noise)).by(shift, -1, rows[0]);
    tape.add_to(of.likelihood(grid)).by(shift, 1, rows[1]);
  }
  double* slope = tape.new_row();
  kernels_->slopes->noise_slope(variance, seen, normal, slope, tape.width());
  kernels_->add_spot_noise(mean, variance, normal, seen, deviation, noise, log_spot, tape.width());
  tape.add_to(of(noise)).by(of(variance), 1, slope).by(of(seen), -1, slope);
  tape.assign(of(seen)).by(of(variance));
  tape.assign(of(log_spot)).by(of(mean)).by(of(noise));
}

}  // namespace heston_rg::detail

#include "engine/joint_stepper.hpp"

#include <cmath>

namespace heston_rg::detail {
namespace {

Rows keep(Tape& tape, Rows rows, std::size_t count) {
  const Rows kept = tape.new_rows(count);
  std::copy_n(rows.data, count * rows.width, kept.data);
  return kept;
}

}  // namespace

void JointStepper::record_mixing(Recorder& recorder, std::size_t interval) {
  const std::size_t index = setup_->matched[0].mixing(interval);
  if (interval > 0 && index == setup_->matched[0].mixing(interval - 1)) return;
  const Sensitivities::Motions& slopes = recorder.sensitivities().mixings[index];
  std::size_t input = 0;
  const auto assign = [&](const std::vector<Slopes>& numbers) {
    const bool moves = any_slope(numbers);
    for (std::size_t i = 0; i < numbers.size() && moves; ++i)
      recorder.tape().assign(recorder.mixing_input(input + i)).by(numbers[i]);
    input += numbers.size();
    return moves;
  };
  moving_ = {assign(slopes.spot_root), assign(slopes.variance_root), assign(slopes.common)};
  recorder.tape().assign(recorder.mixing_input(input)).by(slopes.loading);
}

JointStepper::Motion JointStepper::correlate(const std::vector<double>& root, std::size_t level,
                                             std::size_t first_row, Rows out) const {
  const std::size_t assets = setup_->layout.drivers.size() / 2;
  Motion motion;
  for (std::size_t mode = 0; mode < modes; ++mode) {
    const Rows independent = noise_->normals(level, mode).from(first_row);
    motion.normals[mode] = root.empty() ? independent : out.from(mode * assets);
    if (root.empty()) continue;
    setup_->simulation->kernels->mix(root.data(), assets, independent.data,
                                     motion.normals[mode].data, out.width);
  }
  return motion;
}

void JointStepper::record(Motion& motion, Recorder& recorder, std::size_t level,
                          std::size_t first_row, std::size_t first_input) const {
  const std::size_t assets = setup_->layout.drivers.size() / 2;
  Tape& tape = recorder.tape();
  for (std::size_t mode = 0; mode < modes; ++mode) {
    motion.kept[mode] = keep(tape, motion.normals[mode], assets);
    if (!motion.moves) continue;
    const Rows independent = keep(tape, noise_->normals(level, mode).from(first_row), assets);
    for (std::size_t i = 0; i < assets; ++i) {
      tape.assign(recorder(motion.normals[mode][i]));
      for (std::size_t k = 0; k < assets; ++k)
        tape.by(recorder.mixing_input(first_input + i * assets + k), 1, independent[k]);
    }
  }
}

void JointStepper::advance(std::size_t walk, std::size_t interval, std::size_t level,
                           std::span<MatchedRows> assets, double* common_motion, Rows scratch,
                           Recorder* recorder) const {
  const Simulation& simulation = *setup_->simulation;
  const Kernels& kernels = *simulation.kernels;
  const MatchedSteps& steps = setup_->matched[walk];
  const Mixing& mixing =
      simulation.portfolio->walks()[walk]->dynamics.mixings[steps.mixing(interval)];
  const std::size_t count = assets.size();
  const std::size_t first_common = mixing.spot_root.size() + mixing.variance_root.size();
  Motion w = correlate(mixing.spot_root, level, 0, scratch);
  Motion b = correlate(mixing.variance_root, level, count, scratch.from(modes * count));
  if (recorder != nullptr) {
    w.moves = moving_.spot_root;
    b.moves = moving_.variance_root;
    record(w, *recorder, level, 0, 0);
    record(b, *recorder, level, count, mixing.spot_root.size());
  }

  // The common motion keeps the clock of the unaged grid, by which programs normalise it.
  const double root_length = std::sqrt(setup_->walks[0].length(interval, level));
  double* step = scratch[2 * modes * count];
  if (simulation.portfolio->knocks()) {
    const Rows increments = noise_->normals(level, 0);

    kernels.weighted_sum(step, nullptr, mixing.common.data(), increments.data, 2 * count,
                         scratch.width);
    kernels.affine(common_motion, 1, common_motion, root_length, step, 0, scratch.width);
    kernels.affine(step, mixing.loading, step, 0, step, 0, scratch.width);
    if (recorder != nullptr && moving_.common) {
      Tape& tape = recorder->tape();
      const Rows kept = keep(tape, increments, 2 * count);
      tape.add_to((*recorder)(common_motion));
      for (std::size_t k = 0; k < 2 * count; ++k)
        tape.by(recorder->mixing_input(first_common + k), root_length, kept[k]);
    }
  }

  for (std::size_t i = 0; i < count; ++i) {
    MatchedRows& rows = assets[i];
    const MatchedConstants& constants = steps.constants(interval, level, i);
    rows.loading_weight = mixing.loading * root_length;
    rows.common_normal = step;
    rows.w = {w.normals[0][i], w.normals[1][i]};
    rows.b = {b.normals[0][i], b.normals[1][i]};
    if (recorder != nullptr) {
      const Recorder& of = *recorder;
      Tape& tape = recorder->tape();
      MatchedVariables variables{of(rows.y),
                                 of(rows.log_spot),
                                 of(rows.integral),
                                 of(rows.loading),
                                 recorder->step_inputs(interval, level, i),
                                 of(Recorder::first_temporary)};
      tape.assign(variables.loading_weight)
          .by(of.mixing_input(first_common + 2 * count), root_length);
      if (w.moves) variables.w = {of(rows.w[0]), of(rows.w[1])};
      if (b.moves) variables.b = {of(rows.b[0]), of(rows.b[1])};
      tape.add_step({&constants,
                     &steps.slopes(interval, level, i),
                     interval == 0,
                     rows.loading_weight,
                     tape.keep(rows.y),
                     {w.kept[0][i], w.kept[1][i]},
                     {b.kept[0][i], b.kept[1][i]}},
                    variables);
    }
    kernels.matched_step(constants, rows, scratch.width);
  }
}

void JointStepper::write_excursions(std::size_t walk, std::size_t level, Rows scratch) const {
  const Dynamics& dynamics = setup_->simulation->portfolio->walks()[walk]->dynamics;
  const Kernels& kernels = *setup_->simulation->kernels;
  const std::size_t assets = dynamics.assets.size();
  kernels.mix(dynamics.mixings[0].spot_root.data(), assets, noise_->excursions(level).data,
              scratch.data, scratch.width);
  kernels.log_normal_cdf(scratch.data, assets * scratch.width);
}

}  // namespace heston_rg::detail

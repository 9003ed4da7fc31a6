#include "models/multi_asset/matched_recorder.hpp"

#include <algorithm>

namespace heston_rg::detail {
namespace {

Rows keep_rows(Tape& tape, Rows rows, std::size_t count) {
  const Rows kept = tape.new_rows(count);
  std::copy_n(rows.data, count * rows.width, kept.data);
  return kept;
}

}  // namespace

void MatchedRecorder::start_mixing(Recorder& recorder, std::size_t index) {
  const Sensitivities::Motions& slopes = recorder.sensitivities().mixings[index];
  std::size_t next = 0;
  const auto assign = [&](const std::vector<Slopes>& numbers) {
    const Inputs inputs{next, numbers.size(), any_slope(numbers)};
    for (std::size_t i = 0; i < inputs.count && inputs.moves; ++i)
      recorder.tape().assign(recorder.mixing_input(next + i)).by(numbers[i]);
    next += inputs.count;
    return inputs;
  };
  for (std::size_t k = 0; k < Mixing::roots; ++k) roots_[k] = assign(slopes.roots[k]);
  common_ = assign(slopes.common);
  recorder.tape().assign(recorder.mixing_input(next)).by(slopes.loading);
}

void MatchedRecorder::record_normals(Recorder& recorder, const JointNormals& independent,
                                     const JointNormals& mixed, std::size_t assets) {
  Tape& tape = recorder.tape();
  for (std::size_t k = 0; k < normals_per_factor; ++k) {
    kept_[k] = keep_rows(tape, mixed[k], assets);
    if (!roots_[k].moves) continue;
    const Rows drawn = keep_rows(tape, independent[k], assets);
    for (std::size_t i = 0; i < assets; ++i) {
      tape.assign(recorder(mixed[k][i]));
      for (std::size_t j = 0; j < assets; ++j)
        tape.by(recorder.mixing_input(roots_[k].first + i * assets + j), 1, drawn[j]);
    }
  }
}

void MatchedRecorder::record_common_motion(Recorder& recorder, const double* motion,
                                           Rows increments, double root_length) const {
  if (!common_.moves) return;
  Tape& tape = recorder.tape();
  const Rows kept = keep_rows(tape, increments, common_.count);
  tape.add_to(recorder(motion));
  for (std::size_t k = 0; k < common_.count; ++k)
    tape.by(recorder.mixing_input(common_.first + k), root_length, kept[k]);
}

void MatchedRecorder::record_step(Recorder& recorder, const Step& step, std::size_t asset,
                                  const MatchedConstants& constants, const MatchedSlopes& slopes,
                                  const MatchedRows& rows, double root_length) const {
  const Recorder& of = recorder;
  Tape& tape = recorder.tape();
  MatchedVariables variables{of(rows.y),
                             of(rows.log_spot),
                             of(rows.integral),
                             of(rows.loading),
                             recorder.step_inputs(step.interval, step.level, asset),
                             of(Recorder::first_temporary)};
  tape.assign(variables.loading_weight)
      .by(of.mixing_input(common_.first + common_.count), root_length);
  TapedMatchedStep taken{&constants, &slopes, step.interval == 0, rows.loading_weight,
                         tape.keep(rows.y)};
  for (std::size_t mode = 0; mode < modes; ++mode) {
    if (roots_[2 * mode].moves) variables.w[mode] = of(rows.w[mode]);
    if (roots_[2 * mode + 1].moves) variables.b[mode] = of(rows.b[mode]);
    taken.w[mode] = kept_[2 * mode][asset];
    taken.b[mode] = kept_[2 * mode + 1][asset];
  }
  tape.add_step(taken, variables);
}

}  // namespace heston_rg::detail

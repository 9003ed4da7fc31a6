// Puts the matched steps of the unbumped model on the tape, with the mixing of their normals.
#pragma once

#include "engines/monte_carlo/adjoints/recorder.hpp"
#include "engines/monte_carlo/walk/stepper.hpp"

namespace heston_rg::detail {

/// The normals of one step, a row for each asset, in the order of Mixing::root.
using JointNormals = std::array<Rows, normals_per_factor>;

class MatchedRecorder {
 public:
  /// Call it when a new Mixing starts to hold.
  void start_mixing(Recorder& recorder, std::size_t index);
  void record_normals(Recorder& recorder, const JointNormals& independent,
                      const JointNormals& mixed, std::size_t assets);
  /// Records what the increments of all the independent motions add to the common motion.
  void record_common_motion(Recorder& recorder, const double* motion, Rows increments,
                            double root_length) const;
  /// Call it before the asset takes its step.
  void record_step(Recorder& recorder, const Step& step, std::size_t asset,
                   const MatchedConstants& constants, const MatchedSlopes& slopes,
                   const MatchedRows& rows, double root_length) const;

 private:
  /// The numbers of one field of the Mixing, among Recorder::mixing_input.
  struct Inputs {
    std::size_t first{};
    std::size_t count{};
    bool moves{};  // Whether any of them depends on an input of the Greeks.
  };

  std::array<Inputs, Mixing::roots> roots_{};
  Inputs common_;
  JointNormals kept_{};
};

}  // namespace heston_rg::detail

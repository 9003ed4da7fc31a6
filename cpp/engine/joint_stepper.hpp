// Moves the assets of a MultiAsset over one step: correlates the normals, takes each asset's
// matched step, and for a backward sweep puts both on the tape.
#pragma once

#include <span>

#include "engine/joint_noise.hpp"
#include "engine/recorder.hpp"

namespace heston_rg::detail {

class JointStepper {
 public:
  /// The rows of scratch that it needs.
  static std::size_t rows(const Dynamics& dynamics) {
    return (2 * modes + 1) * dynamics.assets.size();
  }

  JointStepper(const TermSetup& setup, const JointNoise& noise) : setup_(&setup), noise_(&noise) {}

  /// Before the steps of each interval, on a tape.
  void record_mixing(Recorder& recorder, std::size_t interval);
  /// `assets` holds each one's state and shocks. The recorder may be null.
  void advance(std::size_t walk, std::size_t interval, std::size_t level,
               std::span<MatchedRows> assets, double* common_motion, Rows scratch,
               Recorder* recorder) const;
  /// Writes for each asset the log of a uniform, for the extremes within the step. They are
  /// correlated like the spots, so that twins have the same extremes.
  void write_excursions(std::size_t walk, std::size_t level, Rows scratch) const;

 private:
  /// Of the current mixing: which of its parts a direction moves.
  struct Moving {
    bool spot_root{}, variance_root{}, common{};
  };
  /// The normals of one of W and B, in both modes.
  struct Motion {
    std::array<Rows, modes> normals{};
    std::array<Rows, modes> kept{};  // On a tape.
    bool moves{};
  };

  Motion correlate(const std::vector<double>& root, std::size_t level, std::size_t first_row,
                   Rows out) const;
  void record(Motion& motion, Recorder& recorder, std::size_t level, std::size_t first_row,
              std::size_t first_input) const;

  const TermSetup* setup_;
  const JointNoise* noise_;
  Moving moving_;
};

}  // namespace heston_rg::detail

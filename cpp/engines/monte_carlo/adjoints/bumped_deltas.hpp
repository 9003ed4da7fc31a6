// The deltas of a payoff to all assets, under a bump of one spot. A spot moves only the carry, so
// the paths stay as they are: the payoff alone runs again, on a tape of its own, and is swept.
#pragma once

#include <vector>

#include "engines/monte_carlo/adjoints/recorder.hpp"
#include "engines/monte_carlo/walk/path_history.hpp"

namespace heston_rg::detail {

class BumpedDeltas {
 public:
  /// It serves the first contract of the setup, which must outlive it.
  explicit BumpedDeltas(const TermSetup& setup);
  BumpedDeltas(const BumpedDeltas&) = delete;
  BumpedDeltas& operator=(const BumpedDeltas&) = delete;

  /// Runs the payoff on one grid's paths.
  void record(const PathHistory& history, std::size_t grid, SpotBump bump, std::size_t width);
  void sweep(std::size_t strike) { recorder_.tape().sweep(recorder_.result(strike)); }
  /// The derivative of that strike's undiscounted payoff on each path, until the next sweep.
  [[nodiscard]] const double* delta(std::size_t asset) {
    return recorder_.tape().adjoint(static_cast<Variable>(asset));
  }

 private:
  const Simulation* simulation_;
  Sensitivities by_spots_;
  RowBuffer state_;
  RowBuffer scratch_;
  RowBuffer spots_;
  std::vector<PathRows> views_;
  Recorder recorder_;
};

}  // namespace heston_rg::detail

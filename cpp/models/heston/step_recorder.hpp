// Takes the paper's steps while recording their derivatives on a tape, for adjoint Greeks.
#pragma once

#include "engines/monte_carlo/adjoints/recorder.hpp"
#include "models/heston/step_slopes.hpp"
#include "paper/coupling.hpp"

namespace heston_rg::detail {

/// Says which step of which process is taken, and on which grid.
struct StepPlace {
  std::size_t interval{};
  std::size_t level{};
  std::size_t grid{};
  std::size_t process{};
};

class StepRecorder {
 public:
  StepRecorder(Recorder& recorder, const Discretisation& steps, const StepDerivatives& derivatives);

  /// Each of these runs the kernel of the same name, and records it.
  void relax(const StepPlace& place, const Relaxation& relaxation, double* y, Rows own);
  void step(const StepPlace& place, Transition transition, StepRows rows, CoupledDraws& draws);
  void add_spot_noise(std::size_t grid, const double* mean, const double* variance,
                      const double* normal, double* seen, double* deviation, double* noise,
                      double* log_spot);

 private:
  Recorder* recorder_;
  const Discretisation* steps_;
  const StepDerivatives* derivatives_;
  const Kernels* kernels_;
  std::vector<const SquareRoot*> processes_;
  double likelihood_variance_;  // See likelihood_variance(); 0 if no likelihood ratio is used.
};

}  // namespace heston_rg::detail

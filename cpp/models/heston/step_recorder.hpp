// Takes the paper's steps while putting their derivatives on a tape.
#pragma once

#include "engines/monte_carlo/adjoints/recorder.hpp"
#include "models/heston/step_slopes.hpp"
#include "paper/coupling.hpp"

namespace heston_rg::detail {

/// A step of one process.
struct StepPlace {
  std::size_t interval{};
  std::size_t level{};
  std::size_t grid{};
  std::size_t process{};
};

class StepRecorder {
 public:
  StepRecorder(Recorder& recorder, const Discretisation& steps, const StepDerivatives& derivatives);

  /// Each runs the kernel of its name.
  void relax(const StepPlace& place, const Relaxation& relaxation, double* y, Rows own);
  void step(const StepPlace& place, Transition transition, StepRows rows, CoupledDraws& draws);
  void realise(std::size_t grid, const double* mean, const double* variance, const double* normal,
               double* seen, double* deviation, double* noise, double* log_spot);

 private:
  Recorder* recorder_;
  const Discretisation* steps_;
  const StepDerivatives* derivatives_;
  const Kernels* kernels_;
  std::vector<const SquareRoot*> processes_;
  double absorbing_variance_;  // 0 if the noise absorbs nothing.
};

}  // namespace heston_rg::detail

// The Riccati equation where it has no closed form: with a kernel, or with a sloping weight.
//
//   B = K * F,    F = source - decay B + sigma^2 B^2 / 2,
//   log transform = integral of Y(0) F + a B.
//
// K = 1 gives the ordinary equation. It is solved by Radau collocation, which is stable however
// stiff the equation is. Each z chooses its own steps, which are shortest just after each date.
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "models/heston/collocation.hpp"
#include "process/riccati.hpp"

namespace heston_rg::detail {

class VolterraRiccati {
 public:
  /// The stretches come latest first.
  VolterraRiccati(Role role, double start, Kernel kernel, std::vector<Stretch> stretches,
                  double accuracy);

  /// The log transform. If the steps shrink to nothing, it is +infinity for a real z, where B has
  /// exploded, and NaN otherwise. Calls from several threads take turns.
  Complex exponent(Complex z);

 private:
  struct Progress;

  const StepWeights& weights_for(double length);
  bool solve_stretch(const Stretch& stretch, Complex z, Progress& progress);

  Role role_;
  double start_;
  Kernel kernel_;
  std::vector<Stretch> stretches_;
  double tolerance_;  // The bound on one step's error indicator.
  // How much an error in F moves the log transform, which is at most the mean of Y.
  double sensitivity_;
  std::map<double, StepWeights> weights_;
  std::mutex mutex_;
};

}  // namespace heston_rg::detail

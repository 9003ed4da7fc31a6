// Fits a stage's network by least squares, as target = value + gains of the hedge + noise. The
// gains have the mean 0 whatever the regressors are, so the value and the hedge can be fitted in
// turn.

#pragma once

#include <functional>
#include <span>
#include <vector>

#include "engines/monte_carlo/exercise/network.hpp"

namespace heston_rg::detail {

class Trainer {
 public:
  /// The kernels are those of single precision. The examples and targets must outlive it.
  Trainer(const Kernels& kernels, const Examples& examples, std::span<const float> targets,
          Network start, int threads);

  /// The weights of each path's error in the value. They start as 1 for a live path, and else 0.
  [[nodiscard]] std::span<float> weights() { return weights_; }

  /// Takes at most this many Levenberg-Marquardt steps. Returns false if a further one would only
  /// fit noise.
  bool fit_value(int steps);
  void fit_hedge();

  [[nodiscard]] const Network& network() const { return network_; }
  [[nodiscard]] std::span<const float> values() const { return values_; }
  [[nodiscard]] std::span<const float> gains() const { return gains_; }
  /// The weighted standard deviation of the noise.
  [[nodiscard]] double deviation() const;

 private:
  struct Equations;
  /// Writes a block's rows of the Jacobian, and returns the weights of its paths.
  using Slopes = std::function<const float*(std::size_t block, double* rows)>;

  /// Calls work(part, first block, end). The parts do not depend on the number of threads, so
  /// neither do the sums.
  void in_parts(std::size_t blocks,
                const std::function<void(std::size_t, std::size_t, std::size_t)>& work) const;
  void apply(const Network& network, std::span<float> values, std::span<float> gains) const;
  void residuals(std::size_t block, const float* weights, std::span<const float> values,
                 float* out) const;
  [[nodiscard]] double loss(std::span<const float> values) const;
  [[nodiscard]] Equations equations(std::size_t unknowns, std::size_t paths_for_curvature,
                                    const Slopes& slopes) const;

  const Kernels* kernels_;
  const Examples* examples_;
  std::span<const float> targets_;
  Network network_;
  int threads_;
  double damping_;
  std::vector<float> weights_;
  std::vector<float> values_;
  std::vector<float> gains_;
};

}  // namespace heston_rg::detail

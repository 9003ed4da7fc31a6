// The log of E[v | spot] at the nodes of a mesh, from the moments of a density.
//
// A ripple in it would give the leverage a ripple, which feeds back into the density and grows. So
// it is filtered by 2 G - G^2, where G is an implicit step of diffusion over a share of the time
// step. Nodes that hold next to no mass take the value of their neighbours.
#pragma once

#include <span>
#include <vector>

namespace heston_rg::detail {

class ConditionalVariance {
 public:
  /// The log spots must outlive it.
  ConditionalVariance(std::span<const double> log_spots, double typical_variance);

  /// Takes the length of the next step, and the log of the local volatility in it.
  void set_step(double length, std::span<const double> log_vols);
  void read(std::span<const double> masses, std::span<const double> weighted_variances,
            std::vector<double>& out);

  [[nodiscard]] double bounded_log(double variance) const;

 private:
  /// Adds G applied to the raw values less `sum` to `sum`.
  void add_filtered(std::vector<double>& sum);

  std::span<const double> log_spots_;
  double typical_variance_;
  std::vector<double> couplings_;  // Between each node and the next.
  std::vector<double> trust_;
  std::vector<double> raw_;
  std::vector<double> uppers_;
  std::vector<double> solved_;
};

}  // namespace heston_rg::detail

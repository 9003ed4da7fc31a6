// The joint density of log X and of the variance, which the transpose of the pricing scheme takes
// forwards from today. X is the spot over its forward, as in pure_spot.hpp.
#pragma once

#include "engines/pde/grid/craig_sneyd.hpp"
#include "surface/local_vol.hpp"

namespace heston_rg::detail {

class ForwardDensity {
 public:
  /// The meshes are placed for the `usual` variance, and the local volatility tells how far they
  /// must reach and how soon they must resolve the density. Their cells shrink with `fineness`.
  ForwardDensity(const SquareRoot& variance, const SquareRoot& usual, const LocalVol& local,
                 double horizon, double fineness);
  ForwardDensity(const ForwardDensity&) = delete;
  ForwardDensity& operator=(const ForwardDensity&) = delete;

  [[nodiscard]] const std::vector<double>& log_spots() const { return mesh_.log_spots; }

  /// Takes a step with this leverage at each log spot. A trial leaves the density as it was, and
  /// only the moments show its result.
  void step(double start, double end, std::span<const double> leverage, bool is_trial = false);

  /// At each log spot: its mass, and that times the mean of the variance there.
  [[nodiscard]] const std::vector<double>& masses() const { return masses_; }
  [[nodiscard]] const std::vector<double>& weighted_variances() const { return weighted_; }

  /// Black's volatilities of options that expire now. Where the mesh gives a price no time value,
  /// they are NaN.
  [[nodiscard]] std::vector<double> vols(double time, std::span<const double> log_strikes) const;

 private:
  const SquareRoot* variance_;
  pde::Mesh mesh_;
  pde::CraigSneyd scheme_;
  pde::Surfaces density_;
  pde::Surfaces trial_;
  std::vector<double> masses_;
  std::vector<double> weighted_;
};

/// The ends of the density's steps until the horizon. They include the further times.
std::vector<double> density_steps(const SquareRoot& variance, const LocalVol& local, double horizon,
                                  double fineness, std::vector<double> further);

}  // namespace heston_rg::detail

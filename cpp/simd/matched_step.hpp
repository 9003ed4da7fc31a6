// What the kernels of the matched step read and write. It moves one asset of several, from four
// correlated normals. docs/assets.md derives it.
#pragma once

#include <array>

#include "simd/adjoints.hpp"

namespace heston_rg::detail {

/// A linear function of the variance y at the start of the step.
struct Affine {
  double slope{};
  double intercept{};
};

/// Below, Y is the variance at the end of the step, and A is its average over the step.
struct MatchedConstants {
  // The exact moments of Y and A. The last three are divided by sigma^2.
  Affine end_mean{}, average_mean{}, end_variance{}, covariance{}, average_variance{};
  // The variance's two normals are rotated by the angle whose half has the tangent rotation_rise /
  // rotation_run.
  Affine rotation_rise{}, rotation_run{};
  // With l = end_mean.slope y and k = l^2 + tilt_offset, the spot's own normals are rotated by a
  // further tilt G, where tilt^2 = tilt_scale (k + tilt_excess) / (k tilt_run).
  Affine tilt_run{};
  double tilt_scale{}, tilt_offset{}, tilt_excess{};
  double sigma{}, two_over_sigma{}, max_relative_variance{};
  double rho{}, own{}, length{};  // own = sqrt(1 - rho^2)
  // The log spot gains these multiples of Y - E[Y] and of A - E[A].
  double end_leverage{}, average_leverage{};
};

/// Over one step a Brownian motion has two normals: its increment, and its trend, which says how
/// late in the step it rose.
inline constexpr std::size_t modes = 2;

/// A factor takes both normals of W and of B, in the order of Mixing::root.
inline constexpr std::size_t normals_per_factor = 2 * modes;

/// Rotates the normals of an asset's factors from this one on into those of this factor and those
/// of the later ones. The angle is such that their sum, weighted by volatility, is `total`.
struct FactorSplit {
  const double* own_variance{};
  const double* later_variance{};
  std::array<const double*, normals_per_factor> total{};
  std::array<const double*, normals_per_factor> contrast{};  ///< Independent of `total`.
  std::array<double*, normals_per_factor> own{};
  std::array<double*, normals_per_factor> later{};  ///< These may be the rows of `total`.
};

struct MatchedRows {
  double* y{};
  double* log_spot{};  ///< This and the next two are running sums.
  double* integral{};
  double* loading{};
  /// The covariance of the spot's own increment with that of the common motion.
  double loading_weight{};
  std::array<const double*, modes> w{};
  std::array<const double*, modes> b{};
  double* spot_shock{};  ///< This and the next are as in StepRows.
  double* variance_shock{};
  /// The part of spot_shock that comes from the common motion; null unless it is wanted.
  double* common_shock{};
  /// The normal of the common motion's increment, times the loading.
  const double* common_normal{};
};

/// The derivatives of the constants by each step_input.
using MatchedSlopes = std::array<MatchedConstants, step_input::count>;

struct TapedMatchedStep {
  const MatchedConstants* constants{};
  const MatchedSlopes* slopes{};
  bool ages{};  ///< This is as in TapedStep.
  double loading_weight{};
  const double* y{};
  std::array<const double*, modes> w{};
  std::array<const double*, modes> b{};
};

struct MatchedAdjoints {
  double* y{};  ///< It holds the adjoint of the step's end, and receives that of its start.
  const double* log_spot{};
  const double* integral{};
  const double* loading{};
  /// The kernel adds to these rows and to the following ones, unless they are null. If the first
  /// is null, it is much quicker, and leaves out all the inputs and the normals.
  std::array<double*, step_input::count> inputs{};
  double* loading_weight{};
  std::array<double*, modes> w{};
  std::array<double*, modes> b{};
};

}  // namespace heston_rg::detail

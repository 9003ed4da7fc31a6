// What the kernels of the matched step read and write. It moves one asset of several, from four
// correlated normals. docs/assets.md derives it.
#pragma once

#include <array>

#include "simd/adjoints.hpp"

namespace heston_rg::detail {

/// Of the variance y at the start of the step.
struct Affine {
  double slope{};
  double intercept{};
};

/// With Y the variance at the end, and A its average over the step.
struct MatchedConstants {
  // The exact moments; the last three over sigma^2.
  Affine end_mean{}, average_mean{}, end_variance{}, covariance{}, average_variance{};
  // The variance's normals turn by the angle whose half has the tangent turn_rise / turn_run.
  Affine turn_rise{}, turn_run{};
  // With l = end_mean.slope y and k = l^2 + tilt_knee, the spot's own normals turn by a further
  // tilt G, where tilt^2 = tilt_scale (k + tilt_excess) / (k tilt_run).
  Affine tilt_run{};
  double tilt_scale{}, tilt_knee{}, tilt_excess{};
  double sigma{}, two_over_sigma{}, most_wobble{};
  double rho{}, own{}, length{};  // own = sqrt(1 - rho^2)
  // The log spot gains these times the surprises of Y and of A.
  double end_leverage{}, average_leverage{};
};

/// A Brownian motion over a step has two normals: its increment, and how late in the step it rose.
inline constexpr std::size_t modes = 2;

struct MatchedRows {
  double* y{};
  double* log_spot{};  ///< This and the next two are running sums.
  double* integral{};
  double* loading{};
  double
      loading_weight{};  ///< The covariance of the spot's own increment with the common motion's.
  std::array<const double*, modes> w{};
  std::array<const double*, modes> b{};
  double* spot_shock{};  ///< As in StepRows.
  double* variance_shock{};
  double*
      common_shock{};  ///< The part of spot_shock that is the common motion's; null unless wanted.
  const double* common_normal{};  ///< Its increment's normal, times the loading.
};

/// By each of step_input.
using MatchedSlopes = std::array<MatchedConstants, step_input::count>;

struct TapedMatchedStep {
  const MatchedConstants* constants{};
  const MatchedSlopes* slopes{};
  bool ages{};  ///< Its length is an input.
  double loading_weight{};
  const double* y{};
  std::array<const double*, modes> w{};
  std::array<const double*, modes> b{};
};

struct MatchedAdjoints {
  double* y{};  ///< Of the end, and then of the start.
  const double* log_spot{};
  const double* integral{};
  const double* loading{};
  std::array<double*, step_input::count>
      inputs{};  ///< These and the rest are added to, unless null.
  double* loading_weight{};
  std::array<double*, modes> w{};
  std::array<double*, modes> b{};
};

}  // namespace heston_rg::detail

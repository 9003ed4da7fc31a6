// How quickly the bias of a grid falls with its step, and from which grid on it does.
#pragma once

#include "engines/monte_carlo/walk/valuation.hpp"

namespace heston_rg::detail {

/// A step that samples its integral is as accurate as about this many others.
inline constexpr int steps_per_sampled_step = 3;

/// Where natural_n would be higher, finer grids are left to the loop to ask for.
inline constexpr double most_natural_n = 32;

inline constexpr double full_order = 2;
/// That of a path's own fluctuations. No bias is taken to fall more slowly.
inline constexpr double slowest_order = 0.5;
/// The matched step removes most of what falls more slowly than this near a variance of 0.
inline constexpr double mended_order = 1;

/// The coarsest grid that the library tries for an estimator of order 2 nu.
inline int first_n(int nu) { return nu == 1 ? 4 : 3; }

/// An n at which a step is short beside the time scales of the variance.
int natural_n(const Valuation& valuation, double most = most_natural_n);

/// The weak order of the joint law of several assets. Steps near a variance of 0 lower it to
/// (1 + d) / 2 for d degrees of freedom, but below mended_order only if two variances go there
/// together. Bridges that meet a barrier lower it to 1/2.
double joint_order(const Valuation& valuation);

/// False if the joint law or a continuously watched extreme lowers the order. Random grids then do
/// not raise it as they should.
bool has_full_order(const Valuation& valuation);

/// Whether the steps of the grid n are short beside the fastest node of a kernel, and beside
/// the steepest part of a leverage.
bool resolves_model(const Valuation& valuation, int n);

/// The least order to allow for from the grid n on. It is below the order in the limit, which a
/// coarse grid does not show yet.
double least_order(const Valuation& valuation, int n);

}  // namespace heston_rg::detail

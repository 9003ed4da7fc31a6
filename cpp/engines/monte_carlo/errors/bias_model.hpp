// The bias of payoffs that have no transform, from terms beyond those of the estimator. They are
// sampled on one grid, and carried over to that grid or a finer one at a cautious order. All
// functions here are pure.
#pragma once

#include <vector>

#include "accuracy/interval.hpp"
#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/term.hpp"

namespace heston_rg::detail {

/// A measurement of the bias of the order-nu estimator on the grid n.
struct SampledBias {
  int nu = 1;
  int n{};
  std::vector<double> dates{};  ///< That every grid contains.
  Statistics terms{};           ///< Of bias_terms(nu).
  /// Per output: whether its bias is taken from here, the order at which that is taken to fall, and
  /// the least that the terms' value counts as.
  std::vector<bool> applies{};
  std::vector<double> orders{};
  std::vector<double> floors{};
  /// The shortest period that is watched continuously, over the horizon. The bias may all be its.
  double window_share = 1;
};

/// False if a payoff watches the path's extremes continuously: random grids then do not raise the
/// order as they should.
bool has_full_order(const Valuation& valuation);

/// The halved term for nu = 1, and the nested and pair terms above that.
std::vector<TermKind> bias_terms(int nu);

/// 1 if nothing is watched continuously.
double shortest_window_share(const Valuation& valuation);

/// True without a kernel.
bool resolves_kernel(const Valuation& valuation, int n);

/// Per output; lower than the order in the limit, which the grid n may not show yet.
std::vector<double> cautious_orders(const Valuation& valuation, int n);

/// Per output: from the terms' value to the bias on the grid n.
std::vector<double> bias_factors(const SampledBias& sampled, int n);

/// The bias on the grid n, were the terms' value `discount` standard errors smaller than it looks.
Bias bias_at(const SampledBias& sampled, int n, double discount = 0);

/// The bias may change sign as n grows, so one that vanishes here need not have vanished. It counts
/// as no less than a coarser grid's, falling at the full order; and if it has clearly fallen more
/// slowly than assumed, it is taken to go on so.
SampledBias checked_against(SampledBias sampled, const SampledBias& coarser);

/// A value counts as real by what exceeds this many standard errors.
inline constexpr double significance = 2;

/// The least order of the joint law of several assets: (1 + d) / 2 for the fewest degrees of
/// freedom, from the steps near a variance of 0, and 1/2 where their bridges meet levels.
double joint_order(const Valuation& valuation);

}  // namespace heston_rg::detail

// Where a contract and a model need their nodes. The widths and shares here were fitted for the
// least work on random problems. They change how soon a tolerance is met, and no bound depends on
// them.
#pragma once

#include <vector>

#include "engines/pde/grid/axis_map.hpp"
#include "engines/pde/grid/frame.hpp"
#include "engines/pde/layers/layers.hpp"

namespace heston_rg::detail::pde {

/// The nodes move with the forward if the carry is large and no barrier is watched continuously.
Frame frame_of(const Layers& layers, const Process& process);

/// The logs over today's spot of the continuous barriers inside a range, in order.
std::vector<double> barriers_in(const Layers& layers, double spot, Range range);

/// Likewise the level at which the value jumps on the most dates, if it keeps its place on the
/// mesh. Else 0. On a node, such a level gives errors that fall regularly with the cells.
double most_watched_level(const Layers& layers, const Frame& frame, Range range);

/// Nodes gather at the spots that are read, and at the contract's levels.
AxisMap spot_map(const Layers& layers, const Process& process, const Frame& frame, Range range,
                 const std::vector<double>& spots);

/// Nodes gather at the lowest variances.
AxisMap variance_map(const Layers& layers, const Process& process, Range range);
AxisMap variance_map(Cluster lowest, Range range);

/// Prices are closer to polynomials in this power of the variance than in the variance itself.
double variance_coordinate(double variance, double typical_variance);

/// Barriers whose logs are this close share a node.
inline constexpr double same_barrier = 1e-9;

}  // namespace heston_rg::detail::pde

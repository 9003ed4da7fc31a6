// A regressor for the best, the worst or the basket that a later event watches, computed from the
// spots at a stage. Its maxima and minima are smoothed by as much as the assets may still drift
// apart.

#pragma once

#include <array>
#include <optional>
#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// For one asset: its return less the mean until the next stage, its variance, and the shock to
/// that.
using AssetMoves = std::array<NodeId, 3>;

struct IndexContext {
  Graph* graph{};
  const Process* today{};
  const PerNode<double>* flat_values{};  ///< The values on a path that stays where it is today.
  const std::vector<AssetMoves>* moves{};
  double time{};
};

struct SoftIndex {
  NodeId value{};
  /// Each kind of move summed over the assets, weighted by the value's slope in their log spots.
  AssetMoves changes{};
};

/// Finds the first formula on several assets within the event, and smooths it as if it were read at
/// `end`.
std::optional<SoftIndex> soft_index(const IndexContext& context, const Event& event, double end);

}  // namespace heston_rg::detail

// The best, the worst or the basket that a later event watches, as it looks from today's spots.
// Its maxima and minima are rounded by as much as the assets may still drift apart.

#pragma once

#include <array>
#include <optional>
#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// Of one asset: the return of mean 0 until the next stage, its variance, and the shock to that.
using AssetMoves = std::array<NodeId, 3>;

struct IndexContext {
  Graph* graph{};
  const Process* today{};
  const PerNode<double>* flat_values{};  ///< On a path that stays where it is today.
  const std::vector<AssetMoves>* moves{};
  double time{};
};

struct SoftIndex {
  NodeId value{};
  AssetMoves changes{};  ///< Each summed over the assets, times the value's slope in their log.
};

/// Of the first formula on several assets within the event, rounded as if it were read at `end`.
std::optional<SoftIndex> soft_index(const IndexContext& context, const Event& event, double end);

}  // namespace heston_rg::detail

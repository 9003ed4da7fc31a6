// The regressors of the continuation value: the model's state, what the program remembers of the
// path, and under several assets the baskets or extremes that it watches.

#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

struct Regressor {
  NodeId value{};
  NodeId shock{};  ///< The part of its change until the next stage whose mean is 0.
};

class Regressors {
 public:
  /// It adds nodes to the sheet's graph. The model must be made of square-root factors.
  Regressors(TermSheet& sheet, const Process& today);

  /// The regressors at `time`, for the events from `first_event` on. `next` is the next stage's
  /// date.
  std::vector<Regressor> at(double time, double next, std::size_t first_event);

 private:
  std::vector<Regressor> variances(std::size_t asset, double time, double next);
  std::vector<NodeId> memories(double time, std::size_t first_event);

  TermSheet* sheet_;
  const Process* today_;
  NodeId written_;                     // The number of nodes before any were added here.
  PerNode<std::size_t> needed_until_;  // One more than the last event that reads a node.
  PerNode<double> flat_values_;        // The values on a path that stays where it is today.
  std::vector<std::size_t> asset_needed_until_;
};

}  // namespace heston_rg::detail

// What the value of the rest of a contract depends on: the model's state, what the program
// remembers, and under several assets the indices that it watches.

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
  /// Adds nodes to the sheet's graph.
  Regressors(TermSheet& sheet, const Process& today);

  /// At `time`, for the events from `first_event` on.
  std::vector<Regressor> at(double time, double next, std::size_t first_event);

 private:
  std::vector<Regressor> variances(std::size_t asset, double time, double next);
  std::vector<NodeId> memories(double time, std::size_t first_event);

  TermSheet* sheet_;
  const Process* today_;
  NodeId written_;                     // The nodes of the sheet itself.
  PerNode<std::size_t> needed_until_;  // One more than the last event that reads a node.
  PerNode<double> flat_values_;        // On a path that stays where it is today.
  std::vector<std::size_t> asset_needed_until_;
};

}  // namespace heston_rg::detail

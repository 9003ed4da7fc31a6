// Which logarithms and returns a pass may compute by another formula, such as from the log spots.
//
// Another formula rounds otherwise. That is harmless only if the spot is read in no other way: else
// a second node, such as a running maximum, may hold the same value and must give the same result.
#pragma once

#include <vector>

#include "program/term_sheet.hpp"

namespace heston_rg::detail {

class Respellings {
 public:
  Respellings(const Graph& graph, const std::vector<NodeId>& roots);
  explicit Respellings(const TermSheet& sheet);

  /// Of log(x), of a ratio of two spots a / b, or of their return (a - b) / b. False for others.
  [[nodiscard]] bool allows(NodeId id) const;

 private:
  const Graph* graph_;
  PerNode<char> is_read_otherwise_;
};

}  // namespace heston_rg::detail

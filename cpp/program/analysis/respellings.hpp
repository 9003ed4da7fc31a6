// Which logarithms and returns a pass may compute by another formula, such as from the log spots.
//
// Another formula rounds differently. That is harmless only if the spot is read in no other way.
// Otherwise a second node, such as a running maximum, may hold the same value, and the two must
// give the same result.
#pragma once

#include <vector>

#include "program/term_sheet.hpp"

namespace heston_rg::detail {

class Respellings {
 public:
  Respellings(const Graph& graph, const std::vector<NodeId>& roots);
  explicit Respellings(const TermSheet& sheet);

  /// Whether this node may be computed by another formula. Only log(x), a ratio of two spots a / b
  /// and their return (a - b) / b ever may.
  [[nodiscard]] bool allows(NodeId id) const;

 private:
  const Graph* graph_;
  PerNode<char> is_read_otherwise_;
};

}  // namespace heston_rg::detail

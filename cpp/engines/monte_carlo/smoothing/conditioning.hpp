// Formulas for expectations given the variance path, under which the log spot is normal.
#pragma once

#include <vector>

#include "program/analysis/option_strip.hpp"

namespace heston_rg::detail {

struct Normal {
  NodeId mean{};
  NodeId variance{};
};

/// The sum itself, as a normal of no variance.
Normal realised(Graph& graph, const LogSum& sum);
/// Its law given the variance path.
Normal conditional(Graph& graph, const LogSum& sum);
/// The sum's conditional variance is that of the log spot on each date, times these weights.
std::vector<double> variance_weights(const LogSum& sum);

/// E[exp(power normal + shift)]
NodeId moment(Graph& graph, Normal normal, double power, double shift = 0);

/// Writes the expectations of options on an underlying. That is either known + exp(normal), which
/// takes Black's formula, or a node whose value is simply used.
class Expectation {
 public:
  Expectation(Graph& graph, Normal normal, NodeId known = no_node);
  Expectation(Graph& graph, NodeId value) : graph_(&graph), forward_(value) {}

  [[nodiscard]] NodeId forward() const { return forward_; }
  [[nodiscard]] NodeId of(const Legs& payoff) const;

 private:
  [[nodiscard]] NodeId of(const Leg& leg) const;

  Graph* graph_;
  NodeId mean_ = no_node;
  NodeId lognormal_ = no_node;
  NodeId known_ = no_node;
  NodeId forward_;
};

/// If the sheet only pays amounts that are linear in variances and squared log returns, replaces
/// them by their means given the variance path. False otherwise.
bool condition_on_variance(TermSheet& sheet);

}  // namespace heston_rg::detail

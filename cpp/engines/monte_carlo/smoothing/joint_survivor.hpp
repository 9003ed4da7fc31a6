// One-step survival for several assets. Given the variance paths and all their other noise, each
// log spot is a rising line in one normal: the common motion's increment since spots were last
// seen. So a trigger holds on one side of a point on that axis, and the normal is redrawn on the
// other side.
#pragma once

#include <vector>

#include "program/analysis/exits.hpp"

namespace heston_rg::detail {

/// Whether every asset has enough of it to be bent.
bool has_common_motion(const Process& process);

class JointSurvivor {
 public:
  explicit JointSurvivor(Graph& graph) : graph_(&graph) {}

  /// On a date no earlier than the last.
  void avoid(const Exit& exit, double last_seen);
  NodeId chance() { return dates_.empty() ? graph_->constant(1) : chance(dates_.size() - 1); }
  /// Of a bent log spot from the free one; no_node before the first exit.
  NodeId offset(const Node& spot);

 private:
  struct Date {
    double date{};
    double last_seen{};
    NodeId normal{};
    NodeId lower = no_node;  // The corridor of that normal.
    NodeId upper = no_node;
    NodeId chance = no_node;  // This and the rest are made when they are asked for.
    NodeId shift = no_node;   // Of the redrawn normal.
    std::vector<NodeId> offsets{};
  };

  NodeId increment(Op op, const Date& date, Asset asset);
  NodeId slope(const Date& date, Asset asset);
  NodeId offset_after(std::size_t dates, Asset asset);

  NodeId crossing(const Trigger& trigger);
  NodeId chance(std::size_t index);

  Graph* graph_;
  std::vector<Date> dates_;
};

}  // namespace heston_rg::detail

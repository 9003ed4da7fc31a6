// One-step survival for several assets. Given the variance paths and all other noise, each log spot
// is an increasing linear function of one normal: the increment of the common Brownian motion since
// the spots were last read. So a trigger holds on one side of some value of that normal, which is
// redrawn on the other side.
#pragma once

#include <vector>

#include "program/analysis/exits.hpp"

namespace heston_rg::detail {

/// Whether the common motion moves every asset enough for a redrawn normal to steer it.
bool has_common_motion(const Process& process);

class JointSurvivor {
 public:
  explicit JointSurvivor(Graph& graph) : graph_(&graph) {}

  /// Avoids one more exit, on a date no earlier than the last. `last_seen` is the previous date on
  /// which the program reads a spot.
  void avoid(const Exit& exit, double last_seen);
  NodeId chance() { return dates_.empty() ? graph_->constant(1) : chance(dates_.size() - 1); }
  /// The bent log spot less the free one, or no_node before the first exit.
  NodeId offset(const Node& spot);

 private:
  struct Date {
    double date{};
    double last_seen{};
    NodeId normal{};
    NodeId lower = no_node;  // The corridor of that normal.
    NodeId upper = no_node;
    NodeId chance = no_node;  // This and the nodes below are made on demand.
    NodeId shift = no_node;   // The redrawn normal less the free one.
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

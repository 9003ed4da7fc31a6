#include "engines/monte_carlo/exercise/lost_carry.hpp"

#include <algorithm>

#include "program/analysis/dividends.hpp"

namespace heston_rg::detail {
namespace {

double cash_dividend_on(const Process& today, double date) {
  const auto& [times, amounts] = today.market().cash_dividends;
  double sum = 0;
  for (auto time = std::ranges::lower_bound(times, date * (1 - dividend_rounding));
       time != times.end() && *time <= date * (1 + dividend_rounding); ++time)
    sum += amounts[static_cast<std::size_t>(time - times.begin())];
  return sum;
}

}  // namespace

NodeId lost_carry(Graph& graph, const Process& today, const Event& right, double last) {
  const double time = right.date;
  const auto log_carry = [&](double date) {
    return graph.observe(Op::log_growth, date, -1, graph.observe(Op::log_spot, date));
  };
  const NodeId growth =
      graph.apply(Op::exp, graph.apply(Op::subtract, log_carry(time), log_carry(last)));
  const NodeId discount =
      graph.apply(Op::divide, graph.observe(Op::discount, time), graph.observe(Op::discount, last));
  const NodeId later = Rewriter(graph, [&](NodeId id, const Node& node) {
    if (node.date <= 0) return id;
    const NodeId own = graph.add(node);
    return node.op == Op::spot ? graph.apply(Op::multiply, own, growth) : own;
  })(right.amounts[0]);
  const NodeId loss =
      graph.apply(Op::subtract, right.amounts[0], graph.apply(Op::multiply, discount, later));
  return graph.apply(Op::maximum, graph.affine(1, loss, -cash_dividend_on(today, time)),
                     graph.constant(0));
}

}  // namespace heston_rg::detail

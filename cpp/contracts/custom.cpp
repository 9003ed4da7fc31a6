#include "contracts/custom.hpp"

#include "contracts/clauses.hpp"

namespace heston_rg {

Program detail::recording(const Custom& contract) {
  Draft draft;
  Graph& graph = draft.sheet.graph;
  const auto count = static_cast<double>(contract.times.size());
  NodeId table = no_node;
  double index = 0;
  for (const double time : contract.times) {
    table = graph.add(
        {Op::record, {table, no_node, no_node}, draft.date("times", time), {count, index++}});
  }
  const NodeId value = graph.add({Op::call, {table, no_node, no_node}, 0, {count}});
  draft.add({EventKind::pay, contract.maturity.value_or(contract.times.back()), {value}});
  draft.sheet.callback = contract.payoff;
  return draft.finish();
}

Program Custom::program() const {
  if (!payoff) detail::refuse("payoff", "a function", "an empty one");
  if (maturity) {
    detail::check_maturity("maturity", *maturity);
    detail::check_schedule("times", times, *maturity);
  } else {
    detail::check_life("times", times);
  }
  return detail::recording(*this);
}

}  // namespace heston_rg

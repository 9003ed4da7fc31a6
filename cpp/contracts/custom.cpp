#include "contracts/custom.hpp"

#include "contracts/clauses.hpp"

namespace heston_rg {

Program detail::recording(const Custom& contract, std::size_t assets) {
  Draft draft;
  Graph& graph = draft.sheet.graph;
  const auto count = static_cast<double>(contract.times.size() * assets);
  NodeId table = no_node;
  double index = 0;
  for (const double time : contract.times) {
    for (std::size_t i = 0; i < assets; ++i) {
      table = graph.add({Op::record,
                         {table, no_node, no_node},
                         draft.date("times", time),
                         {count, index++},
                         static_cast<Asset>(i)});
    }
  }
  const NodeId value = graph.add({Op::call, {table, no_node, no_node}, 0, {count}});
  draft.add({EventKind::pay, contract.maturity.value_or(contract.times.back()), {value}});
  draft.sheet.callback = contract.payoff;
  return draft.finish();
}

Program Custom::program(std::size_t assets) const {
  if (!payoff) detail::refuse("payoff", "a function", "an empty one");
  if (maturity) {
    detail::check_maturity("maturity", *maturity);
    detail::check_schedule("times", times, *maturity);
  } else {
    detail::check_life("times", times);
  }
  return detail::recording(*this, assets);
}

}  // namespace heston_rg

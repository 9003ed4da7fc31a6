#include "engines/monte_carlo/compiler/discounting.hpp"

#include <algorithm>
#include <cmath>

#include "paper/grid.hpp"
#include "process/deferral.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

NodeId deferred(Graph& graph, const Process& today, NodeId amount, double date, double paid) {
  if (paid == date) return amount;
  if (paid < date) return graph.apply(Op::divide, amount, graph.observe(Op::discount, date));
  const auto number = [&](double which) {
    return graph.add({.op = Op::deferral, .date = date, .numbers = {date, paid, which}});
  };
  NodeId factor = number(0);
  if (today.has_random_rate()) {
    const NodeId minus_rate =
        graph.observe_entry(Op::process, date, square_root_of(today).factors.size(), 0, -1);
    factor = graph.apply(Op::multiply, factor,
                         graph.apply(Op::exp, graph.apply(Op::multiply, number(1), minus_rate)));
  }
  return graph.apply(Op::multiply, amount, factor);
}

NodeId discounted(Graph& graph, const Process& today, NodeId amount, double date, double paid) {
  if (paid < date) return amount;
  return graph.apply(Op::multiply, deferred(graph, today, amount, date, paid),
                     graph.observe(Op::discount, date));
}

NodeId carried(Graph& graph, const Process& today, NodeId amount, double date, double paid,
               double last) {
  amount = deferred(graph, today, amount, date, paid);
  if (date == last) return amount;
  const NodeId growth =
      graph.apply(Op::divide, graph.observe(Op::discount, date), graph.observe(Op::discount, last));
  return graph.apply(Op::multiply, amount, growth);
}

double deferral_number(const std::array<double, 4>& numbers, const Process& process,
                       double elapsed) {
  const auto [date, paid, which, unused] = numbers;
  const Deferral deferral = deferral_of(process, aged(date, elapsed), aged(paid, elapsed));
  return which == 0 ? deferral.factor : deferral.duration;
}

void extend_to_payments(TermSheet& sheet, const Process& today) {
  if (!today.has_random_rate() || !only_pays(sheet)) return;
  for (Event& event : sheet.events) {
    if (event.paid && !event.is_counter()) event.date = *std::exchange(event.paid, std::nullopt);
  }
  std::ranges::stable_sort(sheet.events, {}, &Event::date);
}

void fix_discounts(Graph& graph, const Process& today, std::vector<NodeId>& totals) {
  if (today.has_random_rate()) return;
  Rewriter rewrite(graph, [&](NodeId /*id*/, const Node& node) {
    if (node.op == Op::deferral) return graph.constant(deferral_number(node.numbers, today, 0));
    if (node.op != Op::discount) return graph.add(node);
    return graph.constant(std::exp(-today.market().rate.integral(node.date)));
  });
  for (NodeId& total : totals) total = rewrite(total);
}

}  // namespace heston_rg::detail

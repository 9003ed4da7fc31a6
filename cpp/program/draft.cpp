// Checks what a user writes, and turns it into nodes and events.
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>

#include "program/term_sheet.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// Dates this close, relative to their size, are one date. So k * 0.1 and k / 10 agree, and the
// events on that date keep their order.
constexpr double date_rounding = 1e-13;
// Whole powers up to this are products, which are exact for small integers and take any sign.
constexpr double largest_product_power = 1024;
constexpr int day_of_1970 = 719'163;    // 1970-01-01, from which std::chrono counts.
constexpr double last_day = 3'652'059;  // 9999-12-31

Asset checked_asset(std::size_t asset) {
  if (asset < limits::assets) return static_cast<Asset>(asset);
  refuse("asset", "between 0 and " + std::to_string(limits::assets - 1), std::to_string(asset));
}

void check_time(const TermSheet& sheet, const char* name, double time) {
  const double least = sheet.is_dated ? 1 : 0;
  const double most = sheet.is_dated ? last_day : max_years;
  if (const bool valid = time >= least && time <= most; !valid)
    check_between(name, time, least, most);
}

NodeId as_condition(Graph& graph, NodeId x) {
  if (is_condition(graph[x].op)) return x;
  return graph.apply(Op::negate, graph.apply(Op::equal, x, graph.constant(0)));
}

void check_known_by(const Draft& draft, const char* name, const std::vector<NodeId>& nodes,
                    double at) {
  const Graph& graph = draft.sheet.graph;
  for (const NodeId node : nodes) {
    if (graph[node].date <= at) continue;
    refuse(name, "known by at = " + draft.shown(at) + " (pay later, or observe earlier)",
           "one that depends on time " + draft.shown(graph[node].date));
  }
}

void check_rights(const std::vector<Event>& events) {
  const auto rights = std::ranges::count_if(events, is_right, &Event::kind);
  const auto at_any_time = std::ranges::count(events, EventKind::anytime, &Event::kind);
  check_count("the dates of exercise", static_cast<std::size_t>(rights - at_any_time), 0,
              limits::exercise_dates);
}

/// Once outputs end at different times, every later event is worked out for each of them.
std::size_t entries_of(const TermSheet& sheet) {
  std::size_t entries = 0;
  std::size_t lives = 1;
  for (const Event& event : sheet.events) {
    lives = std::max(lives, event.conditions.size());
    entries += std::max(lives, event.amounts.size());
  }
  return entries;
}

}  // namespace

std::string event_name(const Event& event) {
  if (is_right(event.kind)) return "exercise at " + show(event.date);
  return (event.kind == EventKind::pay ? "pay at " : "redeem at ") + show(event.date);
}

std::string iso_date(double day) {
  const std::chrono::year_month_day date(
      std::chrono::sys_days(std::chrono::days(static_cast<int>(day) - day_of_1970)));
  std::array<char, 32> text{};
  const int length =
      std::snprintf(text.data(), text.size(), "%04d-%02u-%02u", static_cast<int>(date.year()),
                    static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
  return {text.data(), static_cast<std::size_t>(length)};
}

std::string Draft::shown(double time) const { return sheet.is_dated ? iso_date(time) : show(time); }

double Draft::date(const char* name, double value) {
  check_time(sheet, name, value);
  const auto near = dates.lower_bound(value * (1 - date_rounding));
  if (near != dates.end() && *near <= value * (1 + date_rounding)) return *near;
  if (dates.size() > limits::dates + 1) {  // Today and a maturity come on top of a schedule.
    refuse("the number of dates in a program", "at most " + std::to_string(limits::dates),
           "more than that");
  }
  return *dates.insert(near, std::abs(value));
}

NodeId Draft::apply(Op op, NodeId x, NodeId y, NodeId z) {
  Graph& graph = sheet.graph;
  const bool joins = op == Op::both || op == Op::either;
  if (joins || op == Op::negate || op == Op::where) x = as_condition(graph, x);
  return graph.apply(op, x, joins ? as_condition(graph, y) : y, z);
}

NodeId Draft::observe(Op op, double time, std::size_t asset) {
  return sheet.graph.observe(op, date("t", time), 1, no_node, checked_asset(asset));
}

NodeId Draft::watch(Op op, double start, double end, std::size_t asset, double lower,
                    double upper) {
  start = date("start", start);
  end = date("end", end);
  if (end < start) refuse("end", "at least start (" + shown(start) + ")", shown(end));
  if (end > start)
    return sheet.graph.add(
        {.op = op, .date = end, .numbers = {start, lower, upper}, .asset = checked_asset(asset)});
  if (op == Op::touch) return sheet.graph.constant(0);
  if (op == Op::realised_variance) return observe(Op::variance, end, asset);
  return op == Op::log_average ? apply(Op::log, observe(Op::spot, end, asset))
                               : observe(Op::spot, end, asset);
}

NodeId Draft::power(NodeId base, NodeId exponent) {
  Graph& graph = sheet.graph;
  const std::optional<double> known = graph.number(exponent);
  if (const std::optional<double> x = graph.number(base); x && known) {
    return graph.constant(std::pow(*x, *known));
  }
  if (known == 0.5) return apply(Op::sqrt, base);
  const NodeId one = graph.constant(1);
  if (known && *known == std::round(*known) && std::abs(*known) <= largest_product_power) {
    NodeId product = one;
    for (auto left = static_cast<unsigned>(std::abs(*known)); left > 0; left /= 2) {
      if (left % 2 == 1) product = apply(Op::multiply, product, base);
      base = apply(Op::multiply, base, base);
    }
    return *known < 0 ? apply(Op::divide, one, product) : product;
  }
  if (graph.number(base) == 1) return one;
  if (is_condition(graph[exponent].op)) return apply(Op::where, exponent, base, one);
  const auto raised = [&](NodeId x) {
    return apply(Op::exp, apply(Op::multiply, exponent, apply(Op::log, x)));
  };
  if (known && *known != std::round(*known)) return raised(base);
  // A negative base has a power if the exponent is whole.
  const NodeId is_negative = apply(Op::less, base, graph.constant(0));
  const NodeId sign = apply(Op::where, is_negative, apply(Op::alternate, exponent), one);
  return apply(Op::where, exponent, apply(Op::multiply, raised(apply(Op::abs, base)), sign), one);
}

NodeId Draft::fold(Op op, std::vector<NodeId> terms) {
  Graph& graph = sheet.graph;
  const bool is_extreme = is_max_or_min(op);
  if (is_extreme && terms.empty()) refuse("the list of a maximum or minimum", "non-empty", "none");
  // If the terms are joined in the order of their dates, a path need not remember them. A short sum
  // keeps its order, so that it rounds as in numpy.
  if (op != Op::add || terms.size() >= terms_of_a_long_sum)
    std::ranges::stable_sort(terms, {}, [&](NodeId term) { return graph[term].date; });
  NodeId total = is_extreme ? terms[0] : graph.constant(op == Op::multiply || op == Op::both);
  for (std::size_t i = is_extreme ? 1 : 0; i < terms.size(); ++i)
    total = apply(op, total, terms[i]);
  return total;
}

void Draft::add(Event event) {
  event.date = date("at", event.date);
  check_time(sheet, "paid", event.payment());
  if (event.payment() < event.date * (1 - date_rounding))
    refuse("paid", "no earlier than at (" + shown(event.date) + ")", shown(event.payment()));
  if (event.payment() <= event.date * (1 + date_rounding)) event.paid.reset();
  std::size_t outputs = sheet.outputs;
  const auto check = [&](const char* name, const std::vector<NodeId>& nodes) {
    check_count(name, nodes.size(), 1, limits::strikes);
    if (nodes.size() > 1 && outputs > 1 && nodes.size() != outputs) {
      refuse(name, "one value, or " + std::to_string(outputs) + " like the contract's other lists",
             std::to_string(nodes.size()) + " values");
    }
    outputs = std::max(outputs, nodes.size());
    check_known_by(*this, name, nodes, event.date);
  };
  check("amount", event.amounts);
  if (event.kind == EventKind::redeem) check("when", event.conditions);
  for (NodeId& condition : event.conditions) condition = as_condition(sheet.graph, condition);
  check_operations(event_entries + event.amounts.size(), limits::operations);
  event_entries += event.amounts.size();
  sheet.outputs = outputs;
  sheet.events.push_back(std::move(event));
}

Program Draft::finish() const {
  if (sheet.events.empty()) {
    refuse("a program", "one that pays something (call pay or redeem)", "no event");
  }
  TermSheet done{.events = sheet.events,
                 .outputs = sheet.outputs,
                 .notional = sheet.notional,
                 .callback = sheet.callback,
                 .is_dated = sheet.is_dated,
                 .assets = sheet.assets};
  std::ranges::stable_sort(done.events, {}, &Event::date);
  check_operations(entries_of(done), limits::operations);
  check_rights(done.events);
  if (const double last = done.events.back().date; last > 0 && !sheet.is_dated) {
    check_between("the last date, unless it is 0,", last, min_years, max_years);
  }
  // Numbering the nodes as the events reach them makes equal programs equal byte for byte.
  done.events = mapped_events(std::move(done.events), copier(sheet.graph, done.graph));
  return Access::program(std::move(done));
}

}  // namespace heston_rg::detail

// What a Program holds, and the library's own access to the public classes.
#pragma once

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "heston_rg/contracts.hpp"
#include "heston_rg/limits.hpp"
#include "program/graph.hpp"

namespace heston_rg::detail {

/// Stored programs hold these codes: never change one.
enum class EventKind : std::uint8_t {
  pay = 0,
  redeem = 1,
  holder = 2,  ///< This and those below are rights to end the contract for the amount.
  issuer = 3,
  /// The holder's right to a call or put at any time from the last such event, or from today, until
  /// the date. What its amount observes on that date is read at the time of exercise.
  anytime = 4,
};

constexpr bool is_right(EventKind kind) { return kind >= EventKind::holder; }
constexpr EventKind right_of(Party party) {
  return party == Party::holder ? EventKind::holder : EventKind::issuer;
}

/// Each list has one node for every output, or one for all.
struct Event {
  EventKind kind{};
  double date{};
  std::vector<NodeId> amounts{};
  std::vector<NodeId> conditions{};  ///< Only a redemption has any.
  /// The date from which the amount is discounted, if that is not the date that decides it.
  std::optional<double> paid{};

  [[nodiscard]] double payment() const { return paid.value_or(date); }
  /// An amount that is "paid" before its date is never discounted. It counts the paths that reach
  /// it, and only cash_flows writes one.
  [[nodiscard]] bool is_counter() const { return payment() < date; }
};

/// The entry of such a list for one output.
inline NodeId entry(const std::vector<NodeId>& nodes, std::size_t output) {
  return nodes[nodes.size() == 1 ? 0 : output];
}

/// The size of a contract, of which the default tolerance is a share.
struct Notional {
  double amount{};
  bool in_spots{};
};
inline constexpr Notional one_spot{1, true};

struct TermSheet {
  Graph graph{limits::operations};
  std::vector<Event> events{};  ///< In the order in which they happen.
  std::size_t outputs = 1;
  std::optional<Notional> notional{};
  decltype(Custom::payoff) callback{};  ///< What Op::call calls.
  /// Its times are days of the calendar, from 1 for 0001-01-01. It is priced once it is resolved.
  bool is_dated{};
  std::size_t assets{};  ///< The number that the model must have, or 0 if any will do.
};

/// Whether it has neither a redemption nor a right.
inline bool only_pays(const TermSheet& sheet) {
  return std::ranges::all_of(sheet.events,
                             [](const Event& event) { return event.kind == EventKind::pay; });
}

/// The same events, with every node replaced by map(node).
template <class Map>
std::vector<Event> mapped_events(std::vector<Event> events, Map&& map) {
  for (Event& event : events) {
    for (NodeId& node : event.conditions) node = map(node);
    for (NodeId& node : event.amounts) node = map(node);
  }
  return events;
}

/// Gives the sheet these events, whose nodes are in `graph`, and only the nodes that they need.
/// That graph may be the sheet's own.
inline void replace_formulas(TermSheet& sheet, const Graph& graph, std::vector<Event> events) {
  Graph needed;
  sheet.events = mapped_events(std::move(events), copier(graph, needed));
  sheet.graph = std::move(needed);
}

/// A day of a dated sheet, as 2026-03-20.
std::string iso_date(double day);

/// Names an event in a message, such as "pay at 0.5".
std::string event_name(const Event& event);

/// From this many terms on, the order in which numpy adds depends on an array's layout in memory.
inline constexpr std::size_t terms_of_a_long_sum = 8;

/// A term sheet that is being written.
struct Draft {
  TermSheet sheet{};
  std::set<double> dates{};
  std::size_t event_entries{};

  /// A time as a message shows it.
  [[nodiscard]] std::string shown(double time) const;
  /// Checks a date, and replaces it by an earlier one that differs by rounding alone.
  double date(const char* name, double value);
  /// Applies an operation that a user wrote. Logic takes any number but 0 for true.
  NodeId apply(Op op, NodeId x, NodeId y = no_node, NodeId z = no_node);
  /// Takes Op::spot or Op::variance.
  NodeId observe(Op op, double time, std::size_t asset = 0);
  /// Takes a window from Op::lowest to Op::touch. Only the last has levels.
  NodeId watch(Op op, double start, double end, std::size_t asset = 0, double lower = 0,
               double upper = 0);
  NodeId power(NodeId base, NodeId exponent);
  /// Joins the terms by op.
  NodeId fold(Op op, std::vector<NodeId> terms);
  void add(Event event);
  [[nodiscard]] Program finish() const;
};

struct Access {
  static const TermSheet& sheet(const Program& program) { return *program.sheet_; }
  static Program program(TermSheet sheet) {
    return Program(std::make_shared<const TermSheet>(std::move(sheet)));
  }
  static Draft& draft(const ProgramBuilder& builder) { return *builder.draft_; }
  static Symbol symbol(const ProgramBuilder& builder, NodeId node) {
    return symbol(builder.draft_, node);
  }
  static Symbol symbol(std::shared_ptr<Draft> draft, NodeId node);
  /// Refuses a chain such as a < x < b, which C++ would read as (a < x) < b.
  static Symbol compare(Op op, const Symbol& x, const Symbol& y);
  /// Refuses a symbol of another draft.
  static NodeId node(Draft& draft, const Symbol& symbol);
  /// The draft of the first symbol that is not a number, or a new one if all are numbers.
  static std::shared_ptr<Draft> draft_of(std::span<const Symbol> symbols);
};

}  // namespace heston_rg::detail

#include "program/resolve.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "program/analysis/algebra.hpp"
#include "program/past.hpp"

namespace heston_rg::detail {
namespace {

class Resolver {
 public:
  Resolver(const TermSheet& dated, double today, const Fixings& fixings)
      : dated_(&dated),
        today_(today),
        past_(dated.graph, graph_, today, fixings),
        rewrite_(dated.graph, std::ref(past_)),
        zero_(graph_.constant(0)),
        one_(graph_.constant(1)),
        alive_{one_} {}

  Resolution run() {
    const std::vector<Event>& events = dated_->events;
    const auto ahead = std::ranges::lower_bound(events, today_, {}, &Event::date);
    std::for_each(events.begin(), ahead, [&](const Event& event) { decide(event); });
    if (ahead != events.end()) watch_touches();
    const bool goes_on = ahead != events.end() && !are_all(alive_, zero_);
    const bool is_over = !goes_on && events_.empty();
    if (goes_on) {
      std::vector<NodeId> ended = alive_;
      for (NodeId& flag : ended) flag = graph_.apply(Op::negate, flag);
      add({EventKind::redeem, 0, {zero_}, ended});
      for (const Event& touch : touches_) add(touch);
      std::for_each(ahead, events.end(), [&](const Event& event) { add(in_years(event)); });
    }
    Resolution resolution = missing();
    resolution.is_over = is_over;
    if (resolution.missing_spots.empty() && resolution.past_variances.empty())
      resolution.program = program();
    return resolution;
  }

 private:
  static bool are_all(const std::vector<NodeId>& nodes, NodeId value) {
    return std::ranges::count(nodes, value) == std::ssize(nodes);
  }

  Event in_years(const Event& dated) {
    Event event = mapped_events({dated}, rewrite_)[0];
    event.date = std::max(past_.years(dated.date), 0.0);
    event.paid = past_.years(dated.payment());
    if (event.kind == EventKind::anytime && event.date == 0) event.kind = EventKind::holder;
    return event;
  }

  /// An event before today.
  void decide(const Event& dated) {
    const bool is_owed = dated.payment() >= today_;
    if (is_right(dated.kind) || (dated.kind == EventKind::pay && !is_owed)) return;
    const Event event = in_years(dated);
    if (event.conditions.size() > alive_.size()) alive_.resize(event.conditions.size(), alive_[0]);
    std::vector<NodeId> happens = alive_;
    for (std::size_t i = 0; i < alive_.size() && event.kind == EventKind::redeem; ++i) {
      const NodeId when = entry(event.conditions, i);
      happens[i] = graph_.apply(Op::both, alive_[i], when);
      alive_[i] = graph_.apply(Op::both, alive_[i], graph_.apply(Op::negate, when));
    }
    std::vector<NodeId> owed(std::max(happens.size(), event.amounts.size()));
    for (std::size_t i = 0; i < owed.size(); ++i)
      owed[i] = graph_.apply(Op::where, entry(happens, i), entry(event.amounts, i), zero_);
    if (is_owed && !are_all(owed, zero_))
      events_.push_back({EventKind::pay, 0, owed, {}, event.paid});
  }

  /// A knock-out's rebate is paid when a fixing, or today's spot, is outside its corridor.
  void watch_touches() {
    const Graph& dated = dated_->graph;
    if (std::ranges::count(dated.nodes(), Op::touch, &Node::op) == 0) return;
    for (const LinearTerm& term : linear_form(dated, dated_->events.back().amounts[0]).terms) {
      const Node& touch = dated[term.node];
      if (touch.op != Op::touch || touch.numbers[0] > today_) continue;
      const auto is_outside = [&](NodeId spot) {
        const auto [start, lower, upper, unused] = touch.numbers;
        const NodeId below =
            lower > 0 ? graph_.apply(Op::less_equal, spot, graph_.constant(lower)) : zero_;
        const NodeId above =
            upper < HUGE_VAL ? graph_.apply(Op::less_equal, graph_.constant(upper), spot) : zero_;
        return graph_.apply(Op::either, below, above);
      };
      const NodeId rebate = graph_.constant(term.weight);
      bool is_fixed_today = false;
      for (const auto [day, spot] : past_.between(touch.numbers[0], today_, touch.asset)) {
        const NodeId hit = is_outside(graph_.constant(spot));
        is_fixed_today = day == today_;
        if (is_fixed_today) touches_.push_back({EventKind::redeem, 0, {rebate}, {hit}});
        if (!is_fixed_today && hit == one_) alive_ = {zero_};
      }
      if (is_fixed_today && touch.date == today_) continue;
      const NodeId spot = graph_.observe(Op::spot, 0, 1, no_node, touch.asset);
      touches_.push_back({EventKind::redeem, 0, {rebate}, {is_outside(spot)}});
    }
  }

  /// An event of today or later.
  void add(Event event) {
    const bool redeems = event.kind == EventKind::redeem;
    if (has_ended_ || (redeems && are_all(event.conditions, zero_))) return;
    has_ended_ = redeems && are_all(event.conditions, one_);
    if (has_ended_) event = {EventKind::pay, event.date, event.amounts, {}, event.paid};
    events_.push_back(std::move(event));
  }

  [[nodiscard]] Resolution missing() const {
    std::vector<NodeId> formulas{zero_};
    for (const Event& event : events_) {
      formulas.insert(formulas.end(), event.amounts.begin(), event.amounts.end());
      formulas.insert(formulas.end(), event.conditions.begin(), event.conditions.end());
    }
    Resolution resolution;
    for (const NodeId id : needed_by(graph_, formulas)) {
      const Node& node = graph_[id];
      if (node.date < 0 && node.op == Op::spot)
        resolution.missing_spots.emplace(-node.date, node.asset);
      if (node.date < 0 && node.op == Op::variance) resolution.past_variances.insert(-node.date);
    }
    return resolution;
  }

  Program program() {
    if (std::ranges::all_of(events_,
                            [&](const Event& event) { return are_all(event.amounts, zero_); }))
      events_.clear();
    Draft draft;
    draft.sheet.notional = dated_->notional;
    draft.sheet.assets = dated_->assets;
    for (Event& event : mapped_events(events_, copier(graph_, draft.sheet.graph)))
      draft.add(std::move(event));
    // The estimate keeps its shape when the events that gave it that are gone.
    if (events_.empty() || draft.sheet.outputs < dated_->outputs) {
      const std::vector zeros(dated_->outputs, draft.sheet.graph.constant(0));
      draft.add({EventKind::pay, events_.empty() ? 0 : events_.back().date, zeros});
    }
    return draft.finish();
  }

  const TermSheet* dated_;
  double today_;
  Graph graph_;
  Past past_;
  Rewriter<std::reference_wrapper<Past>> rewrite_;
  NodeId zero_;
  NodeId one_;
  std::vector<NodeId> alive_;  // One condition for every output, or one for all.
  std::vector<Event> touches_;
  std::vector<Event> events_;
  bool has_ended_{};
};

}  // namespace

TermSheet on_calendar(const TermSheet& sheet, double origin) {
  const auto day = [&](double years) { return origin + std::round(years * days_per_year); };
  TermSheet dated{.outputs = sheet.outputs, .notional = sheet.notional, .is_dated = true};
  dated.events = mapped_events(sheet.events, Rewriter(sheet.graph, [&](NodeId /*id*/, Node node) {
                                 if (is_window(node.op)) node.numbers[0] = day(node.numbers[0]);
                                 if (node.op != Op::constant) node.date = day(node.date);
                                 return dated.graph.add(node);
                               }));
  for (Event& event : dated.events) {
    event.date = day(event.date);
    if (event.paid) event.paid = day(*event.paid);
  }
  return dated;
}

Resolution resolve(const TermSheet& dated, double today, const Fixings& fixings) {
  return Resolver(dated, today, fixings).run();
}

}  // namespace heston_rg::detail

#include "engines/pde/layers/layers.hpp"

#include <algorithm>
#include <limits>
#include <map>

#include "engines/pde/layers/flags.hpp"
#include "engines/pde/layers/memory.hpp"
#include "engines/pde/layers/merging.hpp"
#include "engines/pde/layers/outcomes.hpp"
#include "execution/interrupt.hpp"
#include "process/deferral.hpp"
#include "program/analysis/algebra.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/rights.hpp"
#include "support/check.hpp"

namespace heston_rg::detail::pde {
namespace {

// With more states than this, it pays to look for remembered values that no longer matter. Each
// look reads the whole graph, and all of them together may read so many nodes.
constexpr std::size_t few_states = 2;
constexpr double most_nodes_looked_at = 2e7;

/// What tells the layers of a period apart.
struct State {
  std::vector<double> values{};  ///< One for each of Stage::states.
  NodeId slope_by = no_node;     ///< The linear value whose slope the layer is, if any.
  auto operator<=>(const State&) const = default;
};

/// The states that can be reached in one period, in the order in which they were found.
class States {
 public:
  std::size_t index_of(const State& state) {
    const auto [found, is_new] = indices_.try_emplace(state, list_.size());
    if (is_new) list_.push_back(state);
    if (list_.size() > limits::layers) {
      throw Unsuitable("it has more than " + std::to_string(limits::layers) +
                       " states on one date");
    }
    return found->second;
  }
  [[nodiscard]] std::size_t size() const { return list_.size(); }
  [[nodiscard]] State operator[](std::size_t index) const { return list_[index]; }

 private:
  std::vector<State> list_;
  std::map<State, std::size_t> indices_;
};

Formula finite(const Formula& formula) {
  if (!std::isfinite(formula.intercept + formula.slope))
    throw Unsuitable("an amount is not finite for some spots");
  return formula;
}

/// Follows every state that can be reached, from today to the last date.
class Explorer {
 public:
  Explorer(const TermSheet& sheet, const Process& today, Curves& curves)
      : sheet_(&sheet),
        today_(&today),
        curves_(&curves),
        is_signed_(can_be_negative(sheet)),
        stages_(stages_of(sheet, today.market().cash_dividends)),
        outcomes_(sheet.graph, curves, !today.market().cash_dividends.times.empty()) {
    if (std::ranges::count(sheet.graph.nodes(), Op::touch, &Node::op) == 0) return;
    for (const Event& event : sheet.events) {
      for (const LinearTerm& term : linear_form(sheet.graph, event.amounts[0]).terms) {
        if (sheet.graph[term.node].op == Op::touch) rebates_[term.node] += term.weight;
      }
    }
  }

  std::vector<Period> periods() {
    std::vector<Period> periods;
    if (!stages_.empty()) next_.index_of({std::vector<double>(stages_[0].states.size(), 1)});
    for (stage_ = 0; stage_ < stages_.size() && next_.size() > 0; ++stage_) {
      poll_interrupt();
      current_ = std::exchange(next_, {});
      Period& period =
          periods.emplace_back(Period{.start = stage_ > 0 ? stages_[stage_ - 1].date : 0,
                                      .end = stages_[stage_].date,
                                      .dividend = stages_[stage_].dividend});
      for (std::size_t i = 0; i < current_.size(); ++i)
        period.layers.push_back(layer_of(current_[i]));
    }
    return periods;
  }

 private:
  Layer layer_of(const State& state) {
    const Stage& stage = stages_[stage_];
    const bool is_slope = state.slope_by != no_node;
    for (const NodeId id : stage.linear) outcomes_.remember(id, 0, id == state.slope_by ? 1 : 0);
    // A touch pays its rebate at the crossing, so in a formula it counts as 0.
    for (std::size_t k = 0; k < stage.states.size(); ++k)
      outcomes_.remember(stage.states[k], is_touch(stage.states[k]) ? 0 : state.values[k]);

    Layer layer{.barriers = {crossing(state, 0), crossing(state, 1)}};
    if (layer.barriers[0] && layer.barriers[1] &&
        layer.barriers[0]->level >= layer.barriers[1]->level)
      throw Unsuitable("it watches a lower barrier that is above an upper one");
    // An American option never gains from exercise for nothing.
    const auto exercise = [&]() -> std::vector<Action> {
      if (!stage.anytime) return {};
      const Formula& amount = outcomes_.value(sheet_->events[*stage.anytime].amounts[0]);
      return amount.is_zero() ? std::vector<Action>()
                              : std::vector<Action>{{1, finite(amount), stage.date}};
    };
    if (stage.anytime) {
      outcomes_.for_each_box(stage.anytime_nodes, false, [&](const Box& box) {
        if (!exercise().empty()) layer.exercise.push_back({box, exercise()});
      });
    }
    std::vector<NodeId> nodes = stage.anytime_nodes;
    nodes.insert(nodes.end(), stage.nodes.begin(), stage.nodes.end());
    outcomes_.for_each_box(nodes, is_slope, [&](const Box& box) {
      Branch& branch = layer.branches.emplace_back(Branch{box, exercise()});
      if (add_events(is_slope, branch) && stage_ + 1 < stages_.size()) add_links(state, branch);
    });
    return layer;
  }

  /// The nearest barrier below (side 0) or above that is still watched.
  std::optional<Crossing> crossing(const State& state, std::size_t side) {
    const Stage& stage = stages_[stage_];
    const double sign = side == 0 ? -1 : 1;
    const auto distance = [&](std::size_t k) {
      const Node& node = sheet_->graph[stage.states[k]];
      const bool is_watched = is_flag(node.op) && node.date >= stage.date && state.values[k] != 0;
      return is_watched && std::isnormal(node.numbers[1 + side]) ? sign * node.numbers[1 + side]
                                                                 : HUGE_VAL;
    };
    double nearest = HUGE_VAL;
    for (std::size_t k = 0; k < stage.states.size(); ++k) nearest = std::min(nearest, distance(k));
    if (nearest == HUGE_VAL) return std::nullopt;
    State beyond = state;
    double rebate = 0;
    for (std::size_t k = 0; k < stage.states.size(); ++k) {
      if (distance(k) != nearest) continue;
      beyond.values[k] = 0;
      if (is_touch(stage.states[k]) && state.slope_by == no_node)
        rebate += rebates_[stage.states[k]];
    }
    return {{sign * nearest, current_.index_of(beyond), rebate}};
  }

  /// False if the contract ends. No right comes between a linear value and its payment, so the
  /// layer of a slope has none.
  bool add_events(bool is_slope, Branch& branch) const {
    for (const std::size_t index : stages_[stage_].events) {
      const Event& event = sheet_->events[index];
      const bool redeems = event.kind == EventKind::redeem;
      if (redeems && outcomes_.value(event.conditions[0]).is_zero()) continue;
      const NodeId amount = event.amounts[0];
      Action action{side_of(event.kind),
                    finite(is_slope ? outcomes_.slope(amount) : outcomes_.value(amount)),
                    event.payment()};
      if (event.paid && !action.amount.is_zero()) {
        action.amount = curves_->apply(Op::multiply, action.amount,
                                       {deferral_of(*today_, event.date, *event.paid).factor});
      }
      // A holder never exercises for nothing, unless the contract can be worth less than that.
      const bool needs_amount = action.side == 0 || event.kind == EventKind::anytime;
      const bool is_void =
          needs_amount ? action.amount.is_zero()
                       : is_slope || (action.side > 0 && !is_signed_ && action.amount.is_zero());
      const bool repeats =
          action.side != 0 && !branch.actions.empty() && branch.actions.back() == action;
      if (!is_void && !repeats) branch.actions.push_back(action);
      if (redeems) return false;
    }
    return true;
  }

  void add_links(const State& state, Branch& branch) {
    const Stage& stage = stages_[stage_];
    const Stage& next = stages_[stage_ + 1];
    State after;
    after.values.reserve(next.states.size());
    for (const NodeId id : next.states) {
      const auto place = std::ranges::lower_bound(stage.states, id);
      if (place != stage.states.end() && *place == id) {
        after.values.push_back(
            state.values[static_cast<std::size_t>(place - stage.states.begin())]);
      } else if (is_flag(sheet_->graph[id].op)) {
        after.values.push_back(1);
      } else {
        const Formula& value = outcomes_.value(id);
        after.values.push_back(value.is_number() ? value.intercept
                                                 : std::numeric_limits<double>::quiet_NaN());
      }
    }
    forget_what_is_settled(next, after);
    for (std::size_t k = 0; k < next.states.size(); ++k) {
      if (!std::isnan(after.values[k])) continue;
      throw Unsuitable("it remembers a value from time " +
                       show(sheet_->graph[next.states[k]].date) +
                       " that is not one of a few states");
    }
    const bool is_slope = state.slope_by != no_node;
    if (!is_slope) branch.links.push_back({next_.index_of(after), {1}});
    for (const NodeId id : next.linear) {
      const Formula& weight = is_slope ? outcomes_.slope(id) : outcomes_.value(id);
      after.slope_by = id;
      if (!weight.is_zero()) branch.links.push_back({next_.index_of(after), finite(weight)});
    }
  }

  /// Sets to 0 the remembered values that can no longer change a payment.
  void forget_what_is_settled(const Stage& next, State& state) {
    const Graph& graph = sheet_->graph;
    const bool is_simple =
        state.values.size() <= few_states &&
        std::ranges::none_of(state.values, [](double x) { return std::isnan(x); });
    if (is_simple || next.dividend || next.anytime || nodes_looked_at_ > most_nodes_looked_at)
      return;
    nodes_looked_at_ += graph.size();
    PerNode<double> known(graph, std::numeric_limits<double>::quiet_NaN());
    for (std::size_t k = 0; k < next.states.size(); ++k) {
      const Node& node = graph[next.states[k]];
      const bool can_change = is_flag(node.op) && node.date >= next.date && state.values[k] != 0;
      if (!can_change) known[next.states[k]] = state.values[k];
    }
    const PerNode<char> needed = still_needed(*sheet_, next, std::move(known));
    for (std::size_t k = 0; k < next.states.size(); ++k) {
      if (needed[next.states[k]] == 0) state.values[k] = 0;
    }
  }

  [[nodiscard]] bool is_touch(NodeId id) const { return sheet_->graph[id].op == Op::touch; }

  const TermSheet* sheet_;
  const Process* today_;
  Curves* curves_;
  bool is_signed_;
  std::vector<Stage> stages_;
  Outcomes outcomes_;
  std::map<NodeId, double> rebates_;
  std::size_t stage_{};
  States current_;
  States next_;
  double nodes_looked_at_{};
};

bool reads_today(const TermSheet& sheet, Op op) {
  std::vector<NodeId> later;
  for (const Event& event : sheet.events) {
    if (event.date == 0) continue;
    later.push_back(event.amounts[0]);
    later.insert(later.end(), event.conditions.begin(), event.conditions.end());
  }
  return !later.empty() && std::ranges::any_of(needed_by(sheet.graph, later), [&](NodeId id) {
    return sheet.graph[id].op == op && sheet.graph[id].date == 0;
  });
}

}  // namespace

Layers layers_of(const TermSheet& sheet, const Process& today) {
  Layers layers{
      .remembers_spot = reads_today(sheet, Op::spot),
      .remembers_variance = reads_today(sheet, Op::variance),
      .has_anytime_right = std::ranges::count(sheet.events, EventKind::anytime, &Event::kind) > 0};
  for (const Node& node : sheet.graph.nodes()) {
    if (node.op == Op::call) throw Unsuitable("a Custom payoff may depend on the whole path");
  }
  const TermSheet flagged = with_flags(sheet, today);
  layers.periods = Explorer(flagged, today, layers.curves).periods();
  merge_layers(layers.periods);
  return layers;
}

}  // namespace heston_rg::detail::pde

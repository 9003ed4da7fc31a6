#include "accuracy/loop.hpp"

#include <algorithm>

#include "execution/work.hpp"

namespace heston_rg::detail {
namespace {

using Need = Offer::Need;

// The work grows as one over the square of the room. So a bias above this share of the tolerance
// would take a thousand times the usual work, and the aim becomes a small multiple of the bias.
constexpr double most_bias_share = 0.97;
constexpr double room_out_of_reach = 0.3;
// It keeps a half-width that just meets tol below it, after rounding.
constexpr double rounding_margin = 1e-6;

void add_bound(std::vector<double>& total, const std::vector<double>& bound) {
  for (std::size_t o = 0; o < bound.size(); ++o) total[o] += bound[o];
}

}  // namespace

void AccuracyLoop::run(Journal& journal) {
  journal.start_run();
  if (journal.replays()) return replay(journal);
  follow_guide(journal);

  // A refinement may discard the sample, so a stride goes on until there is an estimate again.
  bool goes_on = true;
  const auto stride = [&] {
    goes_on = turn(journal);
    while (goes_on && !has_estimate()) goes_on = turn(journal);
  };
  stride();
  while (goes_on && goal_.max_seconds == HUGE_VAL) stride();
  // Under max_seconds, a stride that runs over the limit is undone, and the estimate before it
  // stands.
  while (goes_on) {
    const std::size_t steps = journal.size();
    const auto restore = last_ != nullptr ? last_->checkpoint() : [] {};
    if (clock_->attempt(stride)) continue;
    restore();
    journal.truncate(steps);
    return;
  }
}

void AccuracyLoop::follow_guide(Journal& journal) {
  for (const PlanStep& step : journal.guiding_steps()) {
    const auto other = std::ranges::find(sources_, step.source, &ErrorSource::name);
    const bool is_last = last_ != nullptr && last_->name() == step.source;
    if (is_last ? has_estimate() && meets_goal() : other == sources_.end()) return;
    if (!refine(is_last ? *last_ : **other, Choices(step), journal)) return;
  }
}

void AccuracyLoop::replay(Journal& journal) {
  if (last_ != nullptr) sources_.push_back(last_);
  for (const PlanStep* step = journal.next_step(); step != nullptr; step = journal.next_step()) {
    const auto source = std::ranges::find(sources_, step->source, &ErrorSource::name);
    if (source == sources_.end() || !refine(**source, Choices(*step), journal))
      refuse_plan("whose step \"" + step->source + "\" does not apply here");
  }
  if (last_ != nullptr) sources_.pop_back();
  const auto is_missing = [&](const ErrorSource* source) {
    const std::optional<Offer> next = source->next(budget_of(*source));
    return next && next->need == Need::essential;
  };
  if (!has_estimate() || std::ranges::any_of(sources_, is_missing))
    refuse_plan("that ends before there is an estimate");
}

bool AccuracyLoop::turn(Journal& journal) {
  ErrorSource* source = choose();
  if (source == nullptr) return false;
  if (!refine(*source, {}, journal)) exhausted_.push_back(source);
  return true;
}

ErrorSource* AccuracyLoop::choose() const {
  const auto can_refine = [&](const ErrorSource* source) {
    return source != nullptr && std::ranges::count(exhausted_, source) == 0;
  };
  const bool has_time = clock_->seconds_until(last_ != nullptr ? refining_time_share : 1) > 0;
  ErrorSource* cheapest = nullptr;
  ErrorSource* check = nullptr;
  std::optional<double> least_work;
  for (ErrorSource* source : sources_) {
    const std::optional<Offer> next =
        can_refine(source) ? source->next(budget_of(*source)) : std::nullopt;
    if (!next) continue;
    if (next->need == Need::essential || (next->need == Need::required && has_time)) return source;
    if (next->need == Need::at_the_end) check = source;
    if (next->need != Need::if_cheaper || !has_time || goal_.paths) continue;
    if (!least_work) least_work = work_left(nullptr, {.keeps_paths = true});
    if (const double work = work_left(source, *next); work < *least_work) {
      least_work = work;
      cheapest = source;
    }
  }
  if (cheapest != nullptr) return cheapest;
  return can_refine(last_) && !meets_goal() ? last_ : check;
}

bool AccuracyLoop::refine(ErrorSource& source, Choices choices, Journal& journal) {
  const double before = work_counted();
  if (!source.refine(budget_of(source), choices)) return false;
  journal.add(source.name(), choices, work_counted() - before);
  ++steps_;
  // A new sample can take paths again, whatever stopped the last one.
  if (!has_estimate()) std::erase(exhausted_, last_);
  return true;
}

bool AccuracyLoop::meets_goal() const {
  if (goal_.paths || !has_estimate()) return last_->paths() >= goal_.paths.value_or(1);
  return worst_ratio(last_->bound(0), room_left(goal_.tols, bias())) <= 1;
}

/// The work from now to the end, if this refinement is taken and then only the final source.
double AccuracyLoop::work_left(const ErrorSource* source, const Offer& offer) const {
  std::vector<double> total = bias_without(source, 1);
  add_bound(total, offer.bound);
  if (worst_ratio(total, tolerances()) >= most_bias_share) return HUGE_VAL;
  const double work = offer.slowdown * last_->work_for(room_left(tolerances(), total));
  return offer.work + work - (offer.keeps_paths ? last_->work_done() : 0);
}

Budget AccuracyLoop::budget_of(const ErrorSource& source) const {
  Budget budget{tolerances(), tolerances()};
  if (&source != last_) {
    const std::vector<double> others = bias_without(&source, 0);
    for (std::size_t o = 0; o < others.size(); ++o) budget.room[o] -= others[o];
    return budget;
  }
  // More paths shrink a bias that is only noise. So they aim first at the room that would leave.
  budget.room = room_left(goal_.tols, bias(1));
  if (has_estimate() && worst_ratio(last_->bound(0), budget.room) <= 1)
    budget.room = room_left(goal_.tols, bias());
  return budget;
}

std::vector<double> AccuracyLoop::tolerances() const {
  return last_ != nullptr ? last_->reachable_tolerances() : goal_.tols;
}

std::vector<double> AccuracyLoop::bias_without(const ErrorSource* source, double doubt) const {
  std::vector<double> total(goal_.tols.size());
  for (const ErrorSource* other : sources_) {
    if (other != source && other != last_) add_bound(total, other->bound(doubt));
  }
  return total;
}

bool AccuracyLoop::is_trusted() const {
  return std::ranges::all_of(
      sources_, [&](const ErrorSource* source) { return source->is_trusted(budget_of(*source)); });
}

std::vector<double> room_left(std::vector<double> tolerances, const std::vector<double>& bias) {
  for (std::size_t o = 0; o < tolerances.size(); ++o) {
    const double tolerance = tolerances[o] * (1 - rounding_margin);
    tolerances[o] =
        bias[o] < most_bias_share * tolerance ? tolerance - bias[o] : room_out_of_reach * bias[o];
  }
  return tolerances;
}

double worst_ratio(const std::vector<double>& values, const std::vector<double>& bounds) {
  double worst = 0;
  for (std::size_t o = 0; o < values.size(); ++o) {
    if (std::isnan(values[o])) return HUGE_VAL;
    if (values[o] != 0) worst = std::max(worst, values[o] / bounds[o]);
  }
  return worst;
}

}  // namespace heston_rg::detail

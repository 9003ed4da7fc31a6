#include "accuracy/journal.hpp"

#include <algorithm>
#include <cmath>

#include "execution/work.hpp"
#include "support/check.hpp"

namespace heston_rg {

std::string to_string(const Plan& plan) {
  const auto milliseconds = [](double work) {
    return detail::show(std::round(work / 1e4) / 100) + " ms";
  };
  std::string text;
  for (const Engine engine : {Engine::fourier, Engine::pde, Engine::monte_carlo}) {
    if (std::ranges::count(plan.engines, engine) == 0) continue;
    text += text.empty() ? "" : ", ";
    text += engine == Engine::monte_carlo ? "Seed " + std::to_string(plan.seed)
                                          : std::string("Engine ") + name_of(engine);
  }
  if (plan.tol) text += ", tol " + detail::show(*plan.tol);
  if (plan.paths) text += ", paths " + std::to_string(*plan.paths);
  text += ": " + milliseconds(plan.work) + " of modelled work";
  for (std::size_t i = 0; i < plan.steps.size(); ++i) {
    const PlanStep& step = plan.steps[i];
    if (plan.steps.back().run > 1 && (i == 0 || plan.steps[i - 1].run != step.run))
      text += "\nRun " + std::to_string(step.run);
    text += "\n  " + step.source;
    const char* separator = ": ";
    for (const auto& [name, value] : step.choices) {
      const bool is_count = value == std::round(value) && std::abs(value) < 1e18;
      text += std::exchange(separator, ", ") + name + " = " +
              (is_count ? std::to_string(std::llround(value)) : detail::show(value));
    }
    text += " (" + milliseconds(step.work) + ")";
  }
  return text;
}

namespace detail {
namespace {

/// The steps of one run, as a plan's first.
std::shared_ptr<const Plan> run_of(const Plan& plan, int run) {
  Plan part;
  for (const PlanStep& step : plan.steps) {
    if (step.run == run) part.steps.emplace_back(step).run = 1;
  }
  return std::make_shared<const Plan>(std::move(part));
}

}  // namespace

void refuse_plan(const std::string& fault) {
  refuse("plan",
         "that of a finished call of the same function, for the same contracts and a similar model",
         "one " + fault);
}

double Choices::recorded(const std::string& name, double low, double high) const {
  const auto found = std::ranges::find(entries_, name, &std::pair<std::string, double>::first);
  if (found == entries_.end()) refuse_plan("whose steps lack the choice \"" + name + '"');
  const double value = found->second;
  const bool is_allowed = value >= low && value <= high && value == std::round(value);
  if (!is_allowed) refuse_plan("with " + name + " = " + show(value));
  return value;
}

Journal::Journal(const Options& options, std::uint64_t seed)
    : replayed_(options.plan),
      plan_{options.tol, options.paths, options.method, options.confidence, seed},
      has_time_limit_(options.max_seconds.has_value()),
      work_before_(work_counted()) {}

const PlanStep* Journal::next_step() const {
  const std::vector<PlanStep>& steps = replayed_->steps;
  return size() < steps.size() && steps[size()].run == run_ ? &steps[size()] : nullptr;
}

void Journal::add(const std::string& source, const Choices& choices, double work) {
  plan_.steps.push_back({run_, source, choices.entries(), work});
}

std::vector<PlanStep> Journal::guiding_steps() const {
  return guide_ ? run_of(*guide_, run_)->steps : std::vector<PlanStep>();
}

Journal Journal::branch(int runs_ahead) const {
  Journal own({}, plan_.seed);
  if (replayed_) own.replayed_ = run_of(*replayed_, run_ + runs_ahead + 1);
  if (guide_) own.guide_ = run_of(*guide_, run_ + runs_ahead + 1);
  return own;
}

void Journal::join(const Journal& branch) {
  ++run_;
  for (const PlanStep& step : branch.plan_.steps) plan_.steps.emplace_back(step).run = run_;
}

Engine Journal::replayed_engine(std::size_t contract) const {
  if (contract >= replayed_->engines.size()) refuse_plan("for fewer contracts");
  return replayed_->engines[contract];
}

void Journal::finish(std::vector<Estimate>& estimates) {
  if (replays() && size() < replayed_->steps.size())
    refuse_plan("with more steps than this call takes");
  if (std::ranges::count(plan_.engines, Engine::monte_carlo) == 0) plan_.seed = 0;
  plan_.work = work_counted() - work_before_;
  plan_.is_cut_short = has_time_limit_ && !std::ranges::all_of(estimates, &Estimate::converged);
  const auto plan = std::make_shared<const Plan>(plan_);
  for (Estimate& estimate : estimates) estimate.plan = plan;
}

Options with_plan_applied(Options options) {
  if (!options.plan) return options;
  if (options.tol || options.paths || options.max_seconds || options.method != Method{} ||
      options.engine) {
    refuse("tol, paths, method, engine and max_seconds",
           "left out when a plan is given, since it fixes them", "a plan and one of those");
  }
  // In a hurry the set-up leaves out techniques, which a replay would take at a far greater cost.
  if (options.plan->is_cut_short) refuse_plan("that max_seconds cut short");
  if (options.confidence != options.plan->confidence)
    refuse("confidence", "that of the plan, " + show(options.plan->confidence),
           show(options.confidence));
  options.tol = options.plan->tol;
  options.paths = options.plan->paths;
  options.method = options.plan->method;
  if (!options.seed) options.seed = options.plan->seed;
  return options;
}

}  // namespace detail

}  // namespace heston_rg

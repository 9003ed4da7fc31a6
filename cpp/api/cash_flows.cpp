#include "api/cash_flows.hpp"

#include <algorithm>

#include "api/engine_choice.hpp"
#include "api/simulation_forecast.hpp"
#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/pde/solver.hpp"
#include "program/analysis/canonical.hpp"
#include "program/analysis/rights.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// On a grid the counters are this share of the contract's size, too little to sway any right.
constexpr double counter_share = 1e-12;

/// The weights of each result in the flows, and in the chance of reaching each date.
class FlowTable {
 public:
  explicit FlowTable(const FlowPlan& plan) : plan_(&plan), count_(plan.dates.size()) {}

  [[nodiscard]] std::size_t results() const {
    return plan_->can_end_early ? 2 * count_ + 1 : count_;
  }
  [[nodiscard]] std::size_t place(double date) const {
    return static_cast<std::size_t>(std::ranges::lower_bound(plan_->dates, date) -
                                    plan_->dates.begin());
  }

  /// The weight of the chance that the contract is alive when date k comes.
  [[nodiscard]] double of_reaching(std::size_t result, std::size_t k) const {
    const std::vector<double>& dates = plan_->dates;
    if (result < 2 * count_) {
      const bool follows = k > 0 && result + 1 == count_ + k;
      return plan_->size * (result == count_ + k ? 1 : (follows ? -1 : 0));
    }
    return plan_->size * (dates[k] - (k > 0 ? dates[k - 1] : 0)) / dates.back();
  }

 private:
  const FlowPlan* plan_;
  std::size_t count_;
};

/// Puts a counter with amounts(k) before the events of each date k after today.
template <class Amounts>
void add_counters(TermSheet& sheet, const FlowTable& table, const Amounts& amounts) {
  std::vector<Event> events;
  double date = 0;
  for (Event& event : sheet.events) {
    if (event.date > date)
      events.push_back({EventKind::pay, event.date, amounts(table.place(event.date)), {}, 0.0});
    date = event.date;
    events.push_back(std::move(event));
  }
  sheet.events = std::move(events);
}

Program with_an_output_each(TermSheet sheet, const FlowPlan& plan) {
  const FlowTable table(plan);
  check_count("the dates of events, for cash_flows without a grid,", plan.dates.size(), 1,
              limits::flow_dates);
  Graph& graph = sheet.graph;
  for (Event& event : sheet.events) {
    const NodeId amount = event.amounts[0];
    event.amounts.assign(table.results(), graph.constant(0));
    event.amounts[table.place(event.date)] = amount;
  }
  const auto reaching = [&](std::size_t k) {
    std::vector<NodeId> amounts(table.results());
    for (std::size_t r = 0; r < amounts.size(); ++r)
      amounts[r] = graph.constant(table.of_reaching(r, k));
    return amounts;
  };
  if (plan.can_end_early) add_counters(sheet, table, reaching);
  if (plan.can_end_early && plan.dates[0] == 0)
    sheet.events.insert(sheet.events.begin(), {EventKind::pay, 0, reaching(0)});
  sheet.outputs = table.results();
  return Access::program(std::move(sheet));
}

/// Empty if a simulation is to be used.
std::vector<Estimate> flows_on_grid(const Request& whole, TermSheet sheet, const FlowPlan& plan) {
  const FlowTable table(plan);
  const double counter = counter_share * plan.size;
  if (plan.can_end_early)
    add_counters(sheet, table,
                 [&](std::size_t /*k*/) { return std::vector{sheet.graph.constant(counter)}; });
  std::vector<Measure> measures;
  measures.reserve(table.results());
  for (std::size_t r = 0; r < table.results(); ++r) {
    const auto weight = [&table, counter, r](double date, double paid) {
      if (paid < date) return table.of_reaching(r, table.place(date)) / counter;
      return table.place(date) == r ? 1.0 : 0.0;
    };
    measures.push_back({Input{.names = {"flows"}, .flows = weight}});
  }
  const std::vector<Contract> contracts{Access::program(std::move(sheet))};
  const Request request(whole.shared_process(), contracts, whole.options());
  std::vector<Estimate> estimates = std::move(estimate_without_paths(request, measures)[0]);
  for (std::size_t r = 0; r < estimates.size(); ++r) {
    estimates[r].derivative.reset();
    const double today = plan.can_end_early && plan.dates[0] == 0 ? table.of_reaching(r, 0) : 0;
    for (const auto field : {&Estimate::value, &Estimate::ci_low, &Estimate::ci_high})
      (estimates[r].*field)[0] += today;
  }
  if (!estimates.empty()) request.journal().finish(estimates);
  return estimates;
}

/// A simulation follows a fitted rule of exercise. Its errors hardly change the price, but they
/// move flows from one date to another by amounts that no interval bounds.
void check_rights_have_grid(const Request& request, const TermSheet& sheet) {
  if (std::ranges::count(sheet.events, EventKind::anytime, &Event::kind) > 0) {
    refuse("contract", "one whose events have dates, such as a Bermudan",
           "one that can be exercised at any time");
  }
  const Engine engine = request.options().plan ? Engine::pde : engine_asked(request.options());
  const std::string why = "since a simulated rule of exercise has no interval for when it ends";
  if (engine != Engine::automatic && engine != Engine::pde) {
    refuse("engine", "\"pde\" for the cash flows of a contract with early exercise, " + why,
           std::string("\"") + name_of(engine) + '"');
  }
  try {
    const pde::GridProblem problem(request.shared_process(), canonical(sheet, request.process()));
  } catch (const Unsuitable& reason) {
    refuse("a contract with early exercise", "one that finite differences can price, " + why,
           std::string("one that they cannot: ") + reason.what());
  }
}

}  // namespace

FlowPlan plan_cash_flows(const std::shared_ptr<const Process>& process, const Contract& contract,
                         std::size_t output, const Options& given) {
  Options options = with_plan_applied(given);
  const InterruptScope interrupts(options.monitor.poll, options.max_seconds);
  const std::vector contracts{contract};
  const Request request(process, contracts, options);
  TermSheet sheet = one_output(Access::sheet(request.program(0)), output);
  FlowPlan plan{.size = notional_of(request, 0)};
  sheet.notional = Notional{plan.size};
  for (const Event& event : sheet.events) {
    if (plan.dates.empty() || plan.dates.back() < event.date) plan.dates.push_back(event.date);
    plan.can_end_early = plan.can_end_early ||
                         (event.kind != EventKind::pay && event.date < sheet.events.back().date);
  }
  if (!options.paths && !options.plan)
    options.tol = options.tol.value_or(default_relative_tol * plan.size);
  const bool decides = has_rights(sheet);
  if (decides) {
    check_rights_have_grid(request, sheet);
    if (!options.plan) options.engine = Engine::pde;  // The request points to `options`.
  }
  if (first_suitable_engine(request) == Engine::pde) {
    plan.estimates = flows_on_grid(request, sheet, plan);
    plan.is_simulated = plan.estimates.empty();
  }
  if (plan.estimates.empty()) plan.program = with_an_output_each(std::move(sheet), plan);
  return plan;
}

}  // namespace heston_rg::detail

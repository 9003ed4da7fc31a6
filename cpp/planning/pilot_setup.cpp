#include "planning/pilot_setup.hpp"

#include <algorithm>

#include "planning/grid_choice.hpp"
#include "planning/kernel_error.hpp"
#include "planning/method.hpp"
#include "planning/reduction.hpp"

namespace heston_rg::detail {
namespace {

constexpr double default_relative_tol = 1e-4;  // One basis point.
constexpr double inversion_rounding = 1e-12;   // Of a contract's size: no inversion does better.

/// Inverts the model's transform for the controls' means, and for prices to compare a scheme's
/// with.
PilotSetup with_model_expectations(PilotSetup setup) {
  const Portfolio& portfolio = *setup.portfolio;
  const Method& asked = setup.request->options().method;
  setup.accuracy = transform_accuracy(setup.goal, portfolio);
  setup.takes_model_means =
      setup.method.control_means == ControlMeans::model && asked.variance_reduction;
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    setup.computes_bias.push_back(!asked.n && portfolio.profile(c).has_transform &&
                                  asked.composition == Composition::strang);
  }
  setup.model = model_expectations(
      portfolio, {std::vector(portfolio.contracts(), setup.takes_model_means), setup.computes_bias},
      setup.accuracy);
  for (std::size_t o = 0; o < portfolio.outputs().size(); ++o) {
    const bool sharp =
        setup.model.prices.errors[o] <=
        negligible_share * setup.goal.tols[o] + inversion_rounding * setup.goal.notionals[o];
    if (!sharp) setup.computes_bias[portfolio.outputs()[o].contract] = false;
  }
  return setup;
}

}  // namespace

bool PilotSetup::any_computed() const { return std::ranges::count(computes_bias, true) > 0; }

bool PilotSetup::any_sampled() const { return std::ranges::count(computes_bias, false) > 0; }

std::shared_ptr<const Simulation> PilotSetup::simulation(int nu, int n) const {
  if (nu == 1 && !request->options().method.n) n = Grid(portfolio->dates(), n).largest_n();
  return request->simulation(portfolio, with_grid(method, nu, n));
}

std::shared_ptr<const Estimator> PilotSetup::fit(const std::vector<WeightedTerm>& terms,
                                                 std::vector<double> betas, Purpose purpose) const {
  return fit_estimator(spec, terms, goal,
                       {.seed = request->seed(),
                        .purpose = purpose,
                        .model_means = takes_model_means ? &model : nullptr,
                        .betas = std::move(betas),
                        .accuracy = accuracy,
                        .unplanned = request->options().method.n.has_value()});
}

std::shared_ptr<const Estimator> PilotSetup::fit(int nu, int n, std::vector<double> betas) const {
  return fit(terms_on(simulation(nu, n), terms_of_order(nu)), std::move(betas));
}

PilotSetup with_spec(PilotSetup setup, PortfolioSpec spec) {
  setup.portfolio = setup.request->portfolio(spec);
  setup.spec = std::move(spec);
  setup.method = complete_method(setup.request->options().method, *setup.portfolio);
  return setup;
}

Goal goal_of(const Request& request, const Portfolio& portfolio) {
  const Options& options = request.options();
  const double spot = portfolio.dynamics().spot;
  const std::size_t outputs = portfolio.outputs().size();
  return {.tols = std::vector(outputs, options.tol.value_or(default_relative_tol * spot)),
          .notionals = std::vector(outputs, spot),
          .paths = options.paths,
          .confidence = options.confidence,
          .max_seconds = options.max_seconds.value_or(HUGE_VAL)};
}

PilotSetup set_up_pilot(const Request& request, std::vector<Derivative> derivatives,
                        std::vector<double> truncation_errors) {
  const Method& asked = request.options().method;
  const bool reduces = asked.variance_reduction;
  PortfolioSpec spec{.reduction = {reduces, reduces, reduces, 1},
                     .derivatives = std::move(derivatives)};
  PilotSetup setup = with_spec({.request = &request}, spec);
  setup.goal = goal_of(request, *setup.portfolio);
  setup.fixed_bias = std::move(truncation_errors);
  setup.fixed_bias.resize(setup.portfolio->outputs().size());
  if (asked.n && setup.rough()) {
    spec.kernel_nodes = nodes_for(*setup.portfolio, kernel_share * setup.goal.tols[0]);
    setup = with_spec(std::move(setup), spec);
  }
  if (reduces) {
    const int nu = asked.nu.value_or(1);
    spec.reduction = choose_reduction(*setup.simulation(nu, asked.n.value_or(first_n(nu))),
                                      setup.goal, asked.n.has_value());
    setup = with_spec(std::move(setup), spec);
  }
  return with_model_expectations(std::move(setup));
}

}  // namespace heston_rg::detail

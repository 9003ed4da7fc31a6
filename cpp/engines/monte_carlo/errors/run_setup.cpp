#include "engines/monte_carlo/errors/run_setup.hpp"

#include <algorithm>

#include "engines/monte_carlo/controls/reduction.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "engines/monte_carlo/sampling/notional.hpp"
#include "engines/monte_carlo/tails/heavy_tails.hpp"
#include "engines/monte_carlo/walk/method.hpp"

namespace heston_rg::detail {
namespace {

constexpr double inversion_rounding = 1e-12;  // Of a contract's size: no inversion does better.
// Under max_seconds the model's transforms get their least time, and this share of it.
constexpr double transform_time_share = 0.2;

}  // namespace

RunSetup with_model_expectations(RunSetup setup, bool may_compute_bias) {
  const Valuation& valuation = *setup.valuation;
  const Method& asked = setup.request->options().method;
  setup.accuracy = transform_accuracy(setup.goal, valuation);
  setup.takes_model_means =
      setup.method.control_means == ControlMeans::model && asked.variance_reduction;
  setup.computes_bias = may_compute_bias && !asked.n && valuation.all_have_transforms() &&
                        scheme_has_transform(setup.method, valuation.process());
  setup.model = model_expectations(valuation, setup.compared_means(), setup.accuracy);
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    const double allowed =
        negligible_share * setup.goal.tols[o] + inversion_rounding * setup.goal.notionals[o];
    setup.computes_bias = setup.computes_bias && setup.model.prices.errors[o] <= allowed;
  }
  return setup;
}

std::shared_ptr<const Simulation> RunSetup::simulation(int nu, int n) const {
  if (nu == 1 && n != request->options().method.n) n = valuation->grid(n).largest_n();
  return request->simulation(valuation, with_grid(method, nu, n));
}

std::shared_ptr<const Estimator> RunSetup::fit(const std::vector<WeightedTerm>& terms,
                                               std::vector<double> betas, Purpose purpose) const {
  return fit_estimator(spec, terms, goal, fit_options(std::move(betas), purpose));
}

FitOptions RunSetup::fit_options(std::vector<double> betas, Purpose purpose) const {
  return {.seed = request->seed(),
          .purpose = purpose,
          .model_means = takes_model_means ? &model : nullptr,
          .betas = std::move(betas),
          .accuracy = accuracy};
}

std::shared_ptr<const Estimator> RunSetup::fit(int nu, int n) const {
  return fit(terms_on(simulation(nu, n), terms_of_order(nu)));
}

Wanted RunSetup::compared_means() const {
  return {std::vector(valuation->contracts(), takes_model_means),
          std::vector(valuation->contracts(), computes_bias)};
}

RunSetup with_spec(RunSetup setup, ValuationSpec spec) {
  setup.valuation = setup.request->valuation(spec);
  setup.spec = std::move(spec);
  setup.method = complete_method(setup.request->options().method, *setup.valuation);
  return setup;
}

Goal goal_of(const Request& request, const Valuation& valuation) {
  const Options& options = request.options();
  const std::vector<double> notionals = notionals_of(request, valuation);
  Goal goal{.paths = options.paths,
            .confidence = options.confidence,
            .max_seconds = options.max_seconds.value_or(HUGE_VAL)};
  for (const Output& output : valuation.outputs()) {
    goal.notionals.push_back(notionals[output.contract] * output.units.money);
    goal.tols.push_back(options.tol.value_or(default_relative_tol * goal.notionals.back()));
  }
  return goal;
}

RunSetup set_up_run(const Request& request, std::vector<Derivative> derivatives,
                    std::vector<double> bump_errors) {
  const Method& asked = request.options().method;
  const bool reduces = asked.variance_reduction;
  ValuationSpec spec{.reduction = {reduces, reduces, reduces, 1},
                     .kernel_nodes = std::max(asked.kernel_nodes, 1),
                     .derivatives = std::move(derivatives)};
  RunSetup setup = with_spec({.request = &request}, spec);
  setup.goal = goal_of(request, *setup.valuation);
  setup.bump_errors = std::move(bump_errors);
  setup.bump_errors.resize(setup.valuation->outputs().size());
  if (asked.n && request.process().kernel_fit() != nullptr) {
    const double put_tol = setup.goal.least_relative_tol() * setup.valuation->process().spot();
    spec.kernel_nodes = nodes_for(asked, *setup.valuation, kernel_share * put_tol);
    setup = with_spec(std::move(setup), spec);
  }
  if (reduces) {
    const int nu = asked.nu.value_or(1);
    // An estimate's method, when it is given back, must lead to the reduction that its run had.
    // That was chosen on the first grid.
    const bool as_planned = setup.method.control_means == ControlMeans::model;
    const int n = asked.n.value_or(first_n(nu));
    spec.reduction =
        choose_reduction(*setup.simulation(nu, as_planned ? std::min(n, first_n(nu)) : n),
                         setup.goal, asked.n.has_value());
    setup = with_spec(std::move(setup), spec);
  }
  spec.tails = heavy_tails(*setup.valuation, setup.goal.max_seconds);
  if (reduces && !spec.tails.empty()) setup = with_spec(std::move(setup), spec);
  const bool in_time =
      ends_within(least_transform_seconds + transform_time_share * setup.goal.max_seconds,
                  [&] { setup = with_model_expectations(setup, true); });
  if (in_time) return setup;
  // Without controls, and with a sampled bias, the run needs no inversion.
  spec = setup.spec;
  spec.reduction.controls = spec.reduction.option_sums = false;
  return with_model_expectations(with_spec(std::move(setup), spec), false);
}

}  // namespace heston_rg::detail

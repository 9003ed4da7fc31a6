#include "engines/monte_carlo/errors/pilot_setup.hpp"

#include <algorithm>

#include "engines/monte_carlo/controls/reduction.hpp"
#include "engines/monte_carlo/errors/grid_choice.hpp"
#include "engines/monte_carlo/sampling/notional.hpp"
#include "engines/monte_carlo/tails/heavy_tails.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "models/rough/kernel_error.hpp"

namespace heston_rg::detail {
namespace {

constexpr double inversion_rounding = 1e-12;  // Of a contract's size: no inversion does better.
// Under max_seconds the model's transforms get this much time, and this share of it.
constexpr double least_transform_seconds = 0.04;
constexpr double transform_time_share = 0.2;

}  // namespace

PilotSetup with_model_expectations(PilotSetup setup, bool may_compute_bias) {
  const Valuation& valuation = *setup.valuation;
  const Method& asked = setup.request->options().method;
  setup.accuracy = transform_accuracy(setup.goal, valuation);
  setup.takes_model_means =
      setup.method.control_means == ControlMeans::model && asked.variance_reduction;
  setup.computes_bias.clear();
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    setup.computes_bias.push_back(may_compute_bias && !asked.n &&
                                  valuation.profile(c).has_transform &&
                                  scheme_has_transform(setup.method, valuation.process()));
  }
  setup.model = model_expectations(
      valuation, {std::vector(valuation.contracts(), setup.takes_model_means), setup.computes_bias},
      setup.accuracy);
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    const bool sharp =
        setup.model.prices.errors[o] <=
        negligible_share * setup.goal.tols[o] + inversion_rounding * setup.goal.notionals[o];
    if (!sharp) setup.computes_bias[valuation.outputs()[o].contract] = false;
  }
  return setup;
}

bool PilotSetup::any_computed() const { return std::ranges::count(computes_bias, true) > 0; }

bool PilotSetup::any_sampled() const { return std::ranges::count(computes_bias, false) > 0; }

std::shared_ptr<const Simulation> PilotSetup::simulation(int nu, int n) const {
  if (nu == 1 && n != request->options().method.n) n = Grid(valuation->dates(), n).largest_n();
  return request->simulation(valuation, with_grid(method, nu, n));
}

std::shared_ptr<const Estimator> PilotSetup::fit(const std::vector<WeightedTerm>& terms,
                                                 std::vector<double> betas, Purpose purpose) const {
  return fit_estimator(spec, terms, goal, fit_options(std::move(betas), purpose));
}

FitOptions PilotSetup::fit_options(std::vector<double> betas, Purpose purpose) const {
  return {.seed = request->seed(),
          .purpose = purpose,
          .model_means = takes_model_means ? &model : nullptr,
          .betas = std::move(betas),
          .accuracy = accuracy};
}

std::vector<WeightedTerm> PilotSetup::levels(int n, int count) const {
  std::vector<WeightedTerm> terms{{simulation(1, n), TermKind::base}};
  for (int level = 0; level < count; ++level) {
    const auto& coarse = terms[0].simulation;
    terms.push_back({level == 0 ? coarse : request->simulation(valuation, coarse->method, {level}),
                     TermKind::halved});
  }
  if (count > 0) terms.back().weight = extrapolated_weight;
  return terms;
}

std::shared_ptr<const Estimator> PilotSetup::fit(int nu, int n, std::vector<double> betas) const {
  return fit(terms_on(simulation(nu, n), terms_of_order(nu)), std::move(betas));
}

std::shared_ptr<const Estimator> PilotSetup::fit_alone(int nu, int n) const {
  if (method.levels > 0 || method.quadrature == Quadrature::drawn)
    return fit(levels(n, method.levels));
  const int natural = natural_n(*valuation);
  const bool same_grid = Grid(valuation->dates(), natural).largest_n() >= n;
  if (!takes_model_means ||
      (valuation->all_have_transforms() && scheme_has_transform(method, valuation->process())) ||
      (same_grid && nu == 1)) {
    return fit(nu, n);
  }
  return fit(nu, n, fit(1, std::min(n, natural))->betas());
}

PilotSetup with_spec(PilotSetup setup, ValuationSpec spec) {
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

PilotSetup set_up_pilot(const Request& request, std::vector<Derivative> derivatives,
                        std::vector<double> truncation_errors) {
  const Method& asked = request.options().method;
  const bool reduces = asked.variance_reduction;
  ValuationSpec spec{.reduction = {reduces, reduces, reduces, 1},
                     .kernel_nodes = std::max(asked.kernel_nodes, 1),
                     .derivatives = std::move(derivatives)};
  PilotSetup setup = with_spec({.request = &request}, spec);
  setup.goal = goal_of(request, *setup.valuation);
  setup.fixed_bias = std::move(truncation_errors);
  setup.fixed_bias.resize(setup.valuation->outputs().size());
  if (asked.n && setup.rough()) {
    const double put_tol = setup.goal.least_relative_tol() * setup.valuation->process().spot();
    spec.kernel_nodes = nodes_for(asked, *setup.valuation, kernel_share * put_tol);
    setup = with_spec(std::move(setup), spec);
  }
  if (reduces) {
    const int nu = asked.nu.value_or(1);
    // A planned method, given back, must find what the planner found on its first grid.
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
                  [&] { setup = with_model_expectations(setup); });
  if (in_time) return setup;
  // Without controls, and with a sampled bias, the run needs no inversion.
  spec = setup.spec;
  spec.reduction.controls = spec.reduction.option_sums = false;
  return with_model_expectations(with_spec(std::move(setup), spec), false);
}

}  // namespace heston_rg::detail

// Prices from transforms: of the model, and of the scheme on a grid.
#include <algorithm>
#include <cmath>

#include "estimation/expectations.hpp"
#include "heston_rg/heston_rg.hpp"
#include "planning/kernel_error.hpp"
#include "planning/method.hpp"
#include "scenarios/portfolio_spec.hpp"
#include "support/check.hpp"
#include "support/interrupt.hpp"

namespace heston_rg {
namespace {

using detail::refuse;
using detail::show;

/// The most that each strike's put can pay. Refuses a contract without a transform.
std::vector<double> put_bounds(const Contract& contract) {
  validate(contract);
  if (const auto* european = std::get_if<European>(&contract)) return european->strike;
  if (const auto* digital = std::get_if<Digital>(&contract)) {
    return digital->pays == Pays::asset ? digital->strike
                                        : std::vector(digital->strike.size(), 1.0);
  }
  const auto* asian = std::get_if<Asian>(&contract);
  if (asian != nullptr && asian->average == Average::geometric) return asian->strike;
  refuse("contract", "a European, digital or geometric Asian option (price takes the others)",
         asian != nullptr ? "an arithmetic Asian" : "one without a transform");
}

/// Refuses values that are not numbers, and warns of doubtful ones.
std::vector<double> checked(const detail::PutPrices& prices, const std::vector<double>& bounds,
                            const Monitor& monitor) {
  double worst = 0;
  for (std::size_t i = 0; i < prices.values.size(); ++i) {
    if (!std::isfinite(prices.values[i]) || !std::isfinite(prices.errors[i])) {
      refuse("the transform of the log spot", "finite (for a scheme: raise n)", "an overflow");
    }
    if (prices.errors[i] > 1e-2 * bounds[i]) {
      refuse("strike", "off the values that the underlying takes with positive probability",
             "one at which the Fourier integral does not converge (price can simulate it)");
    }
    if (prices.errors[i] > 1e-6 * bounds[i]) worst = std::max(worst, prices.errors[i]);
  }
  if (worst > 0 && monitor.warn) {
    monitor.warn("the Fourier integral converges slowly here; its error may reach " + show(worst));
  }
  return prices.values;
}

}  // namespace

std::vector<double> fourier_price(const Model& model, const Contract& contract,
                                  const Monitor& monitor) {
  const detail::InterruptScope interrupts(monitor.poll);
  const std::vector<double> bounds = put_bounds(contract);
  const std::vector contracts{contract};
  const detail::Portfolio portfolio({&contracts, {{detail::make_dynamics(model)}}}, {});
  const detail::SquareRoot& factor = portfolio.dynamics().factors[0];
  const bool solved = portfolio.continuous() || factor.kernel || factor.hurst;
  const detail::ModelLaw law(portfolio.dynamics(), solved ? 1e-8 : 1e-14);
  const detail::PutPrices prices = portfolio.payoff(0, 0).exact(law);
  std::vector<double> values = checked(prices, bounds, monitor);
  // A far call is the difference of two large numbers.
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] <= std::min(prices.errors[i], 1e-9 * bounds[i])) values[i] = 0;
  }
  return values;
}

SchemeValue scheme_value(const Model& model, const Contract& contract, const Method& method,
                         const Monitor& monitor) {
  const detail::InterruptScope interrupts(monitor.poll);
  const std::vector<double> bounds = put_bounds(contract);
  validate(method);
  if (!method.n) refuse("n", "given in the method", "none");
  if (method.composition != Composition::strang) {
    refuse("composition", R"("strang", whose steps are affine)", R"("bernoulli")");
  }
  const std::vector contracts{contract};
  auto portfolio = detail::make_portfolio(model, contracts, {});
  const int nodes = detail::nodes_for(*portfolio, 1e-4 * portfolio->dynamics().spot / 4);
  portfolio = detail::make_portfolio(model, contracts, {.kernel_nodes = nodes});
  const int nu = method.nu.value_or(1);
  const detail::Simulation simulation(
      portfolio, detail::with_grid(complete_method(method, *portfolio), nu, *method.n),
      instruction_set());
  const std::vector<detail::TermKind> kinds = detail::terms_of_order(nu);
  const double minutes = detail::transforms_per_strip *
                         transform_cost(simulation.term(kinds.back())) *
                         static_cast<double>(simulation.transitions.size()) / 6e10;
  if (minutes > 10) {
    refuse("n and the number of dates", "small enough to sum the term's grids in 10 minutes",
           "about " + show(std::round(minutes)) + " minutes at n = " + std::to_string(*method.n));
  }
  SchemeValue result{.value = std::vector<double>(portfolio->outputs().size())};
  for (const detail::TermKind kind : kinds) {
    const std::vector<double> values = checked(
        portfolio->payoff(0, 0).exact(simulation.law(portfolio->scenarios()[0], {kind}, 1e-13)),
        bounds, monitor);
    for (std::size_t i = 0; i < values.size(); ++i) result.value[i] += values[i];
    result.terms[term_name(kind)] = values;
  }
  return result;
}

}  // namespace heston_rg

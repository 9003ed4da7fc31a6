// Prices from transforms: of the model, and of the scheme on a grid.
#include <algorithm>
#include <cmath>

#include "accuracy/goal.hpp"
#include "contracts/contract.hpp"
#include "engines/fourier/fourier_engine.hpp"
#include "engines/monte_carlo/controls/expectations.hpp"
#include "engines/monte_carlo/smoothing/conditioning.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "engines/monte_carlo/walk/valuation_spec.hpp"
#include "execution/interrupt.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/catalogue.hpp"
#include "program/analysis/canonical.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace {

using detail::refuse;
using detail::show;

std::shared_ptr<const detail::Process> one_asset(const AnyModel& model) {
  if (std::holds_alternative<MultiAsset>(model)) {
    refuse("model", "one of a single asset, such as model.assets[i] (price takes the others)",
           "a MultiAsset, whose joint law has no transform");
  }
  return detail::make_process(model);
}

detail::FourierEngine engine_for(const std::shared_ptr<const detail::Process>& process,
                                 const detail::TermSheet& sheet) {
  if (process->transform() == nullptr)
    refuse("model", "one with a transform (price takes the others)", "one with a leverage");
  try {
    return {process, sheet};
  } catch (const detail::Unsuitable& reason) {
    refuse("contract", "one whose price a transform gives (price takes the others)",
           std::string("another: ") + reason.what());
  }
}

/// Refuses values that are not numbers, and warns of doubtful ones.
std::vector<double> checked(const detail::Means& prices, const std::vector<double>& bounds,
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

std::vector<double> fourier_price(const AnyModel& model, const Contract& contract,
                                  const Monitor& monitor) {
  const detail::InterruptScope interrupts(monitor.poll);
  const auto process = one_asset(model);
  const Program program = detail::program_of(contract, 1);
  const detail::TermSheet sheet = canonical(detail::Access::sheet(program), *process);
  const detail::FourierEngine engine = engine_for(process, sheet);
  return checked(engine.sharpest_prices(), engine.exact().put_bounds(), monitor);
}

SchemeValue scheme_value(const AnyModel& model, const Contract& contract, const Method& method,
                         const Monitor& monitor) {
  const detail::InterruptScope interrupts(monitor.poll);
  const auto process = one_asset(model);
  const Program program = detail::program_of(contract, 1);
  const detail::TermSheet sheet = canonical(detail::Access::sheet(program), *process);
  const detail::ExactPrices exact = engine_for(process, sheet).exact();
  validate(method);
  if (!method.n) refuse("n", "given in the method", "none");
  if (method.composition != Composition::strang) {
    refuse("composition", R"("strang", whose steps are affine)", R"("bernoulli")");
  }
  if (method.quadrature == Quadrature::drawn) {
    refuse("quadrature", R"("tanh" or "trapezoid", whose steps are affine)", R"("drawn")");
  }
  if (method.levels > 0)
    refuse("levels", "0: take each grid's value by its n", std::to_string(method.levels));
  if (method.variance_reduction && method.control_means == ControlMeans::model) {
    refuse("control_means",
           R"("scheme" (or left out): with the model's means, the estimator's mean depends on the )"
           "seed, through its fitted controls",
           R"("model")");
  }
  const std::vector<Contract> contracts{program};
  auto valuation = detail::make_valuation(process, contracts, {});
  const double kernel_error =
      detail::kernel_share * detail::default_relative_tol * valuation->process().spot();
  const int nodes = detail::nodes_for(method, *valuation, kernel_error);
  valuation = detail::make_valuation(process, contracts, {.kernel_nodes = nodes});
  const int nu = method.nu.value_or(1);
  const detail::Simulation simulation(
      valuation, detail::with_grid(complete_method(method, *valuation), nu, *method.n),
      instruction_set());
  const std::vector<detail::TermKind> kinds = detail::terms_of_order(nu);
  const double minutes = detail::transforms_per_strip *
                         process->transform()->scheme_cost(simulation.term(kinds.back())) / 6e10;
  if (minutes > 10) {
    refuse("n and the number of dates", "small enough to sum the term's grids in 10 minutes",
           "about " + show(std::round(minutes)) + " minutes at n = " + std::to_string(*method.n));
  }
  SchemeValue result{.value = std::vector<double>(valuation->outputs().size())};
  for (const detail::TermKind kind : kinds) {
    const std::vector<double> values = checked(
        exact.under(*scheme_law(simulation, valuation->variants()[0], {kind}, 1e-13), *process),
        exact.put_bounds(), monitor);
    for (std::size_t i = 0; i < values.size(); ++i) result.value[i] += values[i];
    result.terms[term_name(kind)] = values;
  }
  return result;
}

}  // namespace heston_rg

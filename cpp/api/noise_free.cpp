// Prices from transforms: of the model, and of the scheme on a grid.
#include <algorithm>
#include <cmath>

#include "accuracy/goal.hpp"
#include "contracts/contract.hpp"
#include "engines/fourier/wings.hpp"
#include "engines/monte_carlo/controls/expectations.hpp"
#include "engines/monte_carlo/smoothing/conditioning.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "engines/monte_carlo/walk/valuation_spec.hpp"
#include "execution/interrupt.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/catalogue.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/canonical.hpp"
#include "program/analysis/dividends.hpp"
#include "program/analysis/rights.hpp"
#include "program/analysis/today.hpp"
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

/// Refuses a contract without a transform.
detail::ExactPrices exact_prices(detail::TermSheet& sheet, const detail::Process& process) {
  if (has_rights(sheet)) {
    refuse("contract", "one without early exercise, which has no transform (price takes it)",
           "one with a right to exercise");
  }
  if (with_cash_dividends(sheet, process)) {
    refuse("cash_dividends",
           "after the maturity, since a spot that falls by a fixed amount has no transform (price "
           "takes them)",
           "one at " + show(process.market().cash_dividends.times[0]));
  }
  const std::optional<detail::StripSum> options = as_strip_sum(sheet);
  if (auto prices = detail::ExactPrices::of(sheet, options)) return std::move(*prices);
  refuse("contract",
         "a European, digital or geometric Asian option, or a script that is piecewise linear in "
         "the same (price takes the others)",
         options && options->strips[0].underlying.arithmetic ? "an arithmetic Asian"
                                                             : "one without a transform");
}

/// Prices again, to a relative accuracy, the calls and puts that are far out of the money.
void reprice_wings(const detail::OptionStrip& strip, const detail::Law& law,
                   std::vector<double>& values) {
  // An option is priced again if it is worth less than this share of its strike.
  const double share = std::sqrt(law.accuracy());
  const detail::LogSum& sum = strip.underlying.sum;
  for (const double side : {-1.0, 1.0}) {
    std::vector<std::size_t> places;
    std::vector<double> strikes;
    std::vector<double> shares;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto [line, legs] = legs_of(strip.payoffs[i], side);
      if (line != detail::Line{} || legs.size() != 1 || !legs[0].is_vanilla() ||
          legs[0].strike <= 0)
        continue;
      if (std::abs(values[i]) >= share * std::abs(legs[0].line.intercept)) continue;
      places.push_back(i);
      strikes.push_back(legs[0].strike);
      shares.push_back(side * legs[0].line.slope);
    }
    if (places.empty()) continue;
    const detail::PutPrices wing =
        wing_prices(law.transform(sum), side, strikes, share / 100, law.revivals(sum));
    for (std::size_t j = 0; j < places.size(); ++j) {
      const double allowed = std::min(0.01 * wing.values[j], law.accuracy() * strikes[j]);
      if (wing.errors[j] <= allowed) values[places[j]] = shares[j] * wing.values[j];
    }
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
  detail::TermSheet sheet = canonical(detail::Access::sheet(program), *process);
  const detail::ExactPrices exact = exact_prices(sheet, *process);
  check_growth(*process, sheet.events.back().date);
  const bool solved =
      exact.continuous() || has_kernel(*process) || process->kernel_fit() != nullptr;
  const auto law = process->transform()->law(solved ? 1e-8 : 1e-14);
  const detail::Means prices = exact.under(*law, *process);
  const std::vector<double>& bounds = exact.put_bounds();
  std::vector<double> values = checked(prices, bounds, monitor);
  // A call far out of the money is the difference of two large numbers, so a value within its own
  // error is set to 0.
  const bool is_signed = can_be_negative(sheet);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double size = is_signed ? std::abs(values[i]) : values[i];
    if (size <= std::min(prices.errors[i], 1e-9 * bounds[i])) values[i] = 0;
  }
  if (const auto sum = as_strip_sum(sheet); sum && sum->strips.size() == 1 && sum->certain.empty())
    reprice_wings(sum->strips[0], *law, values);
  return values;
}

SchemeValue scheme_value(const AnyModel& model, const Contract& contract, const Method& method,
                         const Monitor& monitor) {
  const detail::InterruptScope interrupts(monitor.poll);
  const auto process = one_asset(model);
  const Program program = detail::program_of(contract, 1);
  detail::TermSheet sheet = canonical(detail::Access::sheet(program), *process);
  const detail::ExactPrices exact = exact_prices(sheet, *process);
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

#include <algorithm>
#include <cmath>

#include "pricing/estimates.hpp"
#include "pricing/method.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace detail {
namespace {

/// False if a limit stopped the sampling.
bool sample(Run& run, Plan& plan) {
  Estimator& estimator = plan.estimator;
  if (const auto& paths = run.options().paths) {
    return estimator.run(static_cast<std::uint64_t>(*paths));
  }
  const std::vector<double> tols(plan.bias.size.size(), run.tol() * (1 - 1e-6));
  while (estimator.grow(wanted_errors(plan.bias, tols, estimator.quantile(true)))) {
  }
  return true;
}

void warn_of_shortfall(const Run& run, double widest) {
  const Options& options = run.options();
  const bool late = options.max_seconds && run.affordable_work(0.5) == 0;
  const std::string limit = late || options.paths
                                ? "max_seconds = " + show(*options.max_seconds)
                                : "the limits on n, paths, kernel nodes and precision";
  const std::string goal =
      options.paths ? "paths = " + std::to_string(*options.paths) : "tol = " + show(run.tol());
  run.warn(goal + " was not reached within " + limit + "; the interval's half-width is " +
           show(widest));
}

}  // namespace

std::vector<Estimate> estimate(Run& run, Plan plan) {
  const bool complete = sample(run, plan);
  const Estimator& estimator = plan.estimator;
  const Portfolio& portfolio = *estimator.job().portfolio;
  const bool by_tol = !run.options().paths;
  const double quantile = estimator.quantile(by_tol);
  Estimate blank{
      .converged = complete, .method = reported(estimator.job().method), .seed = run.seed()};
  if (!run.options().method.n) blank.bias.emplace();
  if (const SquareRoot& factor = portfolio.dynamics().factors[0]; factor.hurst)
    blank.kernel = factor.kernel;
  blank.seconds = run.seconds();
  std::vector<Estimate> estimates;
  double widest = 0;
  for (std::size_t o = 0; o < portfolio.outputs().size(); ++o) {
    const Output& output = portfolio.outputs()[o];
    if (output.strike == 0) estimates.push_back(blank);
    Estimate& one = estimates.back();
    // The bias's measurement has an error of its own, which adds to the price's in quadrature.
    const double error = estimator.errors()[o];
    const double half = plan.bias.size[o] + quantile * std::hypot(error, plan.bias.noise[o]);
    const bool is_signed =
        !run.recipe.derivatives.empty() || portfolio.profile(output.contract).can_be_negative;
    const double least = is_signed ? -HUGE_VAL : 0;
    const double value = std::max(estimator.values()[o], least);
    one.value.push_back(value);
    one.std_error.push_back(error);
    one.ci_low.push_back(std::max(value - half, least));
    one.ci_high.push_back(value + half);
    if (one.bias) one.bias->push_back(std::max(half - quantile * error, 0.0));
    if (by_tol && half > run.tol()) one.converged = false;
    if (!one.converged) widest = std::max(widest, half);
    estimator.report(o, one.terms);
  }
  run.finish();
  if (!std::ranges::all_of(estimates, &Estimate::converged)) warn_of_shortfall(run, widest);
  return estimates;
}

}  // namespace detail

std::vector<Estimate> price(const Model& model, const std::vector<Contract>& contracts,
                            const Options& options) {
  detail::Run run(model, contracts, options);
  return detail::estimate(run, detail::make_plan(run));
}

Estimate price(const Model& model, const Contract& contract, const Options& options) {
  return price(model, std::vector{contract}, options)[0];
}

}  // namespace heston_rg

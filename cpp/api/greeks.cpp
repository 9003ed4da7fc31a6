#include <algorithm>
#include <map>
#include <numeric>

#include "api/derivatives.hpp"
#include "api/run_plan.hpp"
#include "planning/differentiation.hpp"
#include "planning/method.hpp"
#include "planning/pilot.hpp"
#include "planning/stencils.hpp"
#include "planning/truncation_pilot.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace detail {
namespace {

// A direction's difference is off by its squared relative step, times about this much of its size.
constexpr double direction_truncation = 2;
// With neither tol nor paths. The noise of a note's Greeks differs by hundreds of times from one to
// the next, and a price's default tolerance would take hours on the worst.
constexpr std::int64_t default_paths = 1 << 18;

/// As every Greek will simulate it.
std::shared_ptr<const Portfolio> smoothed_portfolio(const Request& request) {
  const Method& method = request.options().method;
  const auto portfolio = request.portfolio({.reduction = {.conditioning = method.variance_reduction,
                                                          .branches = method.variance_reduction},
                                            .kernel_nodes = std::max(method.kernel_nodes, 1)});
  complete_method(method, *portfolio);
  return portfolio;
}

std::vector<Estimate> estimate(const Request& request, Scheduler& scheduler,
                               const Portfolio& portfolio, std::vector<Derivative> derivatives) {
  check_count("params, times the strikes,", derivatives.size() * portfolio.strikes(), 1,
              limits::derivatives);
  derivatives = choose_adjoints(request, portfolio, std::move(derivatives));
  std::vector<std::size_t> order(derivatives.size());
  std::iota(order.begin(), order.end(), 0);
  const auto adjoints =
      std::ranges::stable_partition(order, [&](std::size_t i) { return !derivatives[i].adjoint; });
  std::vector<Derivative> bumps;
  for (auto i = order.begin(); i != adjoints.begin(); ++i) bumps.push_back(derivatives[*i]);
  check_count("params that must be bumped", bumps.size(), 0, limits::bumps);

  FittedSteps steps = fit_steps(request, scheduler, std::move(bumps));
  const Goal goal = goal_of(request, portfolio);
  for (const std::size_t i : adjoints) {
    const Derivative& one = steps.derivatives.emplace_back(derivatives[i]);
    for (std::size_t strike = 0; strike < portfolio.strikes(); ++strike) {
      const double size = portfolio.profile(0).scales[strike].value_or(goal.notionals[strike]);
      steps.truncation_errors.push_back(direction_truncation * std::pow(one.step / one.scale, 2) *
                                        size / one.scale);
    }
  }
  const PilotSetup setup = set_up_pilot(request, steps.derivatives, steps.truncation_errors);
  std::vector<Estimate> run = run_plan(make_plan(run_pilot(setup, scheduler)), request, scheduler);
  std::vector<Estimate> estimates(run.size());
  for (std::size_t k = 0; k < run.size(); ++k) {
    run[k].derivative =
        derivatives[order[k]].adjoint ? Differentiation::adjoint : Differentiation::bump;
    estimates[order[k]] = std::move(run[k]);
  }
  return estimates;
}

/// Of the derivatives that choose(portfolio) returns.
template <class Choose>
std::vector<Estimate> differentiate(const Model& model, const Contract& contract, Options options,
                                    Choose choose) {
  const std::vector contracts{contract};
  const Request request(model, contracts, options);
  Scheduler scheduler(request);
  const auto portfolio = smoothed_portfolio(request);
  // The request refers to these options.
  if (!options.tol && !options.paths && !portfolio->profile(0).is_strip)
    options.paths = default_paths;
  return estimate(request, scheduler, *portfolio, choose(*portfolio));
}

}  // namespace

std::vector<Estimate> derivatives_by(const Model& model, const Contract& contract,
                                     const std::vector<Input>& inputs, const Options& options) {
  return differentiate(model, contract, options, [&](const Portfolio& portfolio) {
    std::vector<Derivative> derivatives;
    derivatives.reserve(inputs.size());
    for (const Input& input : inputs) {
      derivatives.push_back(by_parameter(model, portfolio, options.method, input));
    }
    return derivatives;
  });
}

}  // namespace detail

Greeks greeks(const Model& model, const Contract& contract, const std::vector<std::string>& params,
              const Options& options) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  std::vector<std::string> names;
  std::map<std::string, std::size_t> places{{"spot", 0}, {"rate", 4}};
  const auto choose = [&](const Portfolio& portfolio) {
    names = expanded_names(model, params);  // The model has been checked by now.
    check_count("params", names.size(), 0, limits::derivatives);
    const Derivative delta = by_spot(portfolio);
    Derivative gamma = delta;
    gamma.order = 2;
    std::vector derivatives{delta, gamma, by_volatility(portfolio), by_time(portfolio),
                            by_rate(portfolio)};
    for (const std::string& name : names) {
      if (!places.try_emplace(name, derivatives.size()).second) continue;
      derivatives.push_back(by_parameter(model, portfolio, options.method, {{name}}));
    }
    return derivatives;
  };
  const std::vector<Estimate> all = differentiate(model, contract, options, choose);
  Greeks result{all[0], all[1], all[2], all[3], all[4], {}};
  for (const std::string& name : names) result.params[name] = all[places[name]];
  return result;
}

}  // namespace heston_rg

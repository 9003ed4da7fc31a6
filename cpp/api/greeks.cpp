#include <algorithm>
#include <bit>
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
// The gammas of n assets take n (n + 1) bumps. Beyond those of this many, the paths fall in step.
constexpr std::int64_t assets_at_default_paths = 4;
constexpr std::int64_t least_default_paths = 1 << 12;

std::int64_t default_paths_of(const Portfolio& portfolio) {
  const auto assets = static_cast<std::int64_t>(portfolio.dynamics().asset_count());
  const std::int64_t paths = default_paths * assets_at_default_paths *
                             (assets_at_default_paths + 1) / (assets * (assets + 1));
  return static_cast<std::int64_t>(std::bit_floor(
      static_cast<std::uint64_t>(std::clamp(paths, least_default_paths, default_paths))));
}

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
  check_count(
      "params that must be bumped",
      bumps.size() - static_cast<std::size_t>(std::ranges::count_if(bumps, &Derivative::is_cross)),
      0, limits::bumps);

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

/// One estimate whose entries go by strike, and then by these places in the list.
Estimate stacked(const std::vector<Estimate>& all, const std::vector<std::size_t>& places) {
  Estimate whole = all[places[0]];
  const auto stack = [&](auto numbers_of) {
    std::vector<double> entries;
    for (std::size_t strike = 0; strike < all[0].value.size(); ++strike) {
      for (const std::size_t place : places) entries.push_back(numbers_of(all[place])[strike]);
    }
    numbers_of(whole) = std::move(entries);
  };
  for (const auto field :
       {&Estimate::value, &Estimate::std_error, &Estimate::ci_low, &Estimate::ci_high}) {
    stack([&](auto& one) -> auto& { return one.*field; });
  }
  if (whole.bias) stack([](auto& one) -> auto& { return *one.bias; });
  for (const auto& term : whole.terms) {
    for (const auto field :
         {&TermEstimate::mean, &TermEstimate::std_error, &TermEstimate::variance}) {
      stack([&](auto& one) -> auto& { return one.terms.at(term.first).*field; });
    }
  }
  for (const std::size_t place : places) {
    whole.converged = whole.converged && all[place].converged;
    if (all[place].derivative == Differentiation::bump) whole.derivative = Differentiation::bump;
  }
  return whole;
}

/// The derivatives of one call of greeks, and the places of its results among them.
struct GreekList {
  std::vector<Derivative> derivatives;
  std::vector<std::size_t> deltas, gammas, vegas;
  std::size_t theta{};
  std::map<std::string, std::size_t> params;

  explicit GreekList(const Portfolio& portfolio) {
    const std::size_t assets = portfolio.dynamics().asset_count();
    for (std::size_t i = 0; i < assets; ++i) {
      deltas.push_back(add(by_spot(portfolio, i)));
      params[portfolio.dynamics().joint() ? "assets[" + std::to_string(i) + "].spot" : "spot"] = i;
    }
    for (std::size_t i = 0; i < assets; ++i) {
      for (std::size_t j = 0; j < assets; ++j) {
        gammas.push_back(j < i ? gammas[j * assets + i]
                               : add(by_two_spots(derivatives[i], derivatives[j])));
      }
    }
    for (std::size_t i = 0; i < assets; ++i) vegas.push_back(add(by_volatility(portfolio, i)));
    theta = add(by_time(portfolio));
    params["rate"] = add(by_rate(portfolio));
  }

  std::size_t add(Derivative derivative) {
    derivatives.push_back(std::move(derivative));
    return derivatives.size() - 1;
  }
};

/// Of the derivatives that choose(portfolio) returns.
template <class Choose>
std::vector<Estimate> differentiate(const AnyModel& model, const Contract& contract,
                                    Options options, Choose choose) {
  const std::vector contracts{contract};
  const Request request(model, contracts, options);
  Scheduler scheduler(request);
  const auto portfolio = smoothed_portfolio(request);
  // The request refers to these options.
  if (!options.tol && !options.paths && !portfolio->profile(0).is_strip) {
    options.paths = default_paths_of(*portfolio);
  }
  return estimate(request, scheduler, *portfolio, choose(*portfolio));
}

}  // namespace

std::vector<Estimate> derivatives_by(const AnyModel& model, const Contract& contract,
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

Greeks greeks(const AnyModel& model, const Contract& contract,
              const std::vector<std::string>& params, const Options& options) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  std::vector<std::string> names;
  std::optional<GreekList> list;
  const auto choose = [&](const Portfolio& portfolio) {
    names = expanded_names(model, params);  // The model has been checked by now.
    check_count("params", names.size(), 0, limits::derivatives);
    list.emplace(portfolio);
    for (const std::string& name : names) {
      if (list->params.contains(name)) continue;
      const bool may_lack = portfolio.dynamics().joint() && std::ranges::count(params, name) == 0;
      const auto derivative = may_lack
                                  ? by_free_parameter(model, portfolio, options.method, {{name}})
                                  : by_parameter(model, portfolio, options.method, {{name}});
      if (derivative) list->params[name] = list->add(*derivative);
    }
    const std::size_t pinned =
        std::erase_if(names, [&](const std::string& name) { return !list->params.contains(name); });
    if (pinned > 0 && options.monitor.warn) {
      options.monitor.warn("params leaves out " + std::to_string(pinned) +
                           " of \"all\", which a singular correlation pins");
    }
    return list->derivatives;
  };
  const std::vector<Estimate> all = differentiate(model, contract, options, choose);
  Greeks result{stacked(all, list->deltas), stacked(all, list->gammas), stacked(all, list->vegas),
                all[list->theta],           all[list->params["rate"]],  {}};
  for (const std::string& name : names) result.params[name] = all[list->params[name]];
  return result;
}

}  // namespace heston_rg

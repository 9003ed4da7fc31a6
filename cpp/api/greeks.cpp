#include <algorithm>
#include <map>

#include "api/bounded_greeks.hpp"
#include "api/derivatives.hpp"
#include "api/engine_choice.hpp"
#include "api/price.hpp"
#include "api/stacking.hpp"
#include "api/warnings.hpp"
#include "contracts/contract.hpp"
#include "engines/monte_carlo/greeks/stencils.hpp"
#include "models/catalogue.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace detail {
namespace {

/// Merges the estimates at these indices into one, ordered by strike and then by index.
Estimate stacked(const std::vector<Estimate>& all, const std::vector<std::size_t>& places) {
  std::vector<Estimate> parts;
  parts.reserve(places.size());
  for (const std::size_t place : places) parts.push_back(all[place]);
  return detail::stacked(parts);
}

/// The derivatives that one call of greeks needs, and the index of each Greek among them.
struct GreekList {
  std::vector<Derivative> derivatives;
  std::vector<Measure> measures;
  std::vector<std::size_t> deltas, gammas, vegas, vannas, volgas;
  std::size_t theta{};
  std::map<std::string, std::size_t> params;

  GreekList(const Valuation& valuation, const Program& program, bool second_order) {
    const std::size_t assets = valuation.process().asset_count();
    for (std::size_t i = 0; i < assets; ++i) {
      deltas.push_back(add(by_spot(valuation, program, i)));
      params[valuation.process().joint() ? "assets[" + std::to_string(i) + "].spot" : "spot"] = i;
    }
    for (std::size_t i = 0; i < assets; ++i) {
      for (std::size_t j = 0; j < assets; ++j) {
        gammas.push_back(j < i ? gammas[j * assets + i]
                               : add(by_both(derivatives[i], derivatives[j])));
      }
    }
    for (std::size_t i = 0; i < assets; ++i) vegas.push_back(add(by_volatility(valuation, i)));
    theta = add(by_time(valuation));
    params["rate"] = add(by_rate(valuation));
    for (std::size_t i = 0; i < assets && second_order; ++i) {
      vannas.push_back(add(by_both(derivatives[deltas[i]], derivatives[vegas[i]])));
      volgas.push_back(add(by_both(derivatives[vegas[i]], derivatives[vegas[i]])));
    }
  }

  /// The same for one asset, as the measures of an engine without paths.
  GreekList(const std::vector<std::string>& names, bool second_order) {
    const Input spot{{"spot"}};
    const Input volatility{{"volatility"}};
    deltas = {params["spot"] = add({spot})};
    gammas = {add({spot, spot})};
    vegas = {add({volatility})};
    theta = add({Input{{"time"}}});
    params["rate"] = add({Input{{"rate"}}});
    if (second_order) {
      vannas = {add({spot, volatility})};
      volgas = {add({volatility, volatility})};
    }
    for (const std::string& name : names) {
      if (!params.contains(name)) params[name] = add({Input{{name}}});
    }
  }

  std::size_t add(std::initializer_list<Input> inputs) {
    measures.emplace_back(inputs);
    return measures.size() - 1;
  }

  std::size_t add(Derivative derivative) {
    derivatives.push_back(std::move(derivative));
    return derivatives.size() - 1;
  }
};

/// An engine without paths takes the measures, and a simulation takes what `choose` lists.
std::vector<Estimate> differentiate(const std::shared_ptr<const Process>& process,
                                    const Contract& contract, Options options,
                                    const std::vector<Measure>& measures, const Choice& choose) {
  const InterruptScope interrupts(options.monitor.poll, options.max_seconds);
  const std::vector contracts{contract};
  const Request request(process, contracts, options);
  check_count("params, times the strikes,", measures.size() * request.program(0).outputs(), 1,
              limits::derivatives);
  std::vector<Estimate> estimates = std::move(estimate_without_paths(request, measures)[0]);
  if (estimates.empty() && has_rights(contract)) {
    estimates = differentiate_with_rights(request, choose);
  } else if (estimates.empty()) {
    Scheduler scheduler(request);
    const auto valuation = smoothed_valuation(request);
    options = with_default_paths(options, *valuation);  // The request points to `options`.
    const Differences differences =
        set_up_differences(request, scheduler, *valuation, choose(*valuation));
    estimates = differences.sorted(estimate_and_warn(differences.setup, scheduler));
  }
  request.journal().finish(estimates);
  return estimates;
}

}  // namespace

std::vector<Estimate> derivatives_by(const std::shared_ptr<const Process>& process,
                                     const Contract& contract, const std::vector<Measure>& measures,
                                     const Options& options) {
  return differentiate(process, contract, options, measures, [&](const Valuation& valuation) {
    const Program program = program_of(contract, process->asset_count());
    std::vector<Derivative> derivatives;
    derivatives.reserve(measures.size());
    for (const Measure& measure : measures) {
      const Input& input = measure[0];
      derivatives.push_back(input.course       ? by_course(valuation, program, input)
                            : input.is("time") ? by_time(valuation)
                                               : by_parameter(valuation, options.method, input));
      derivatives.back().order = static_cast<int>(measure.size());
    }
    return derivatives;
  });
}

std::vector<std::string> expanded_names(const Process& process, std::vector<std::string> params) {
  if (std::erase(params, "all") == 0) return params;
  for (std::string& name : process.parameter_names()) params.push_back(std::move(name));
  return params;
}

Greeks greeks(const std::shared_ptr<const Process>& process, const Contract& contract,
              const std::vector<std::string>& params, const Options& given) {
  const Options options = with_plan_applied(given);
  std::vector<std::string> names = expanded_names(*process, params);
  check_count("params", names.size(), 0, limits::derivatives);
  std::optional<Program> program;
  std::optional<GreekList> list(std::in_place, names, options.second_order);
  const std::vector<Measure> measures = list->measures;
  const auto choose = [&](const Valuation& valuation) {
    if (!program) program = program_of(contract, valuation.process().asset_count());
    list.emplace(valuation, *program, options.second_order);
    for (const std::string& name : names) {
      if (list->params.contains(name)) continue;
      const bool may_lack = valuation.process().joint() && std::ranges::count(params, name) == 0;
      const auto derivative = may_lack ? by_free_parameter(valuation, options.method, {{name}})
                                       : by_parameter(valuation, options.method, {{name}});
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
  const std::vector<Estimate> all = differentiate(process, contract, options, measures, choose);
  Greeks result{stacked(all, list->deltas), stacked(all, list->gammas), stacked(all, list->vegas),
                all[list->theta],           all[list->params["rate"]],  {}};
  for (const std::string& name : names) result.params[name] = all[list->params[name]];
  if (options.second_order) {
    result.vanna = stacked(all, list->vannas);
    result.volga = stacked(all, list->volgas);
  }
  return result;
}

}  // namespace detail

Greeks greeks(const AnyModel& model, const Contract& contract,
              const std::vector<std::string>& params, const Options& options) {
  return detail::greeks(detail::make_process(model, options.monitor), contract, params, options);
}

}  // namespace heston_rg

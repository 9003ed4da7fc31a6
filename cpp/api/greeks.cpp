#include "api/greeks.hpp"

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
  if (places.size() == 1) return all[places[0]];
  std::vector<Estimate> parts;
  parts.reserve(places.size());
  for (const std::size_t place : places) parts.push_back(all[place]);
  return detail::stacked(parts);
}

/// The derivatives that a simulation needs for some Greeks, each once.
class GreekList {
 public:
  GreekList(const Valuation& valuation, Program program, Method method)
      : valuation_(&valuation), program_(std::move(program)), method_(std::move(method)) {}

  /// The indices of a Greek's entries among the derivatives: one, or one for each asset or pair.
  std::vector<std::size_t> add(const std::string& name) {
    const Process& process = valuation_->process();
    const std::size_t assets = process.asset_count();
    if (name == "theta") return {once(name, [&] { return by_time(*valuation_); })};
    if (name == "rho" || name == "rate") return {once("rho", [&] { return by_rate(*valuation_); })};
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < assets; ++i) {
      const auto own = [&](const std::string& greek) { return greek + std::to_string(i); };
      const auto second = [&](const std::string& key, const auto& first, const auto& other) {
        places.push_back(once(key, [&] { return by_both(first(), other()); }));
      };
      const auto spot = [&] { return delta(i); };
      const auto volatility = [&] { return by_volatility(*valuation_, i); };
      const std::string spot_name = process.joint() ? own("assets[") + "].spot" : "spot";
      if (name == "delta" || name == spot_name) places.push_back(once(own("delta"), spot));
      if (name == "vega") places.push_back(once(own(name), volatility));
      if (name == "vanna") second(own(name), spot, volatility);
      if (name == "volga") second(own(name), volatility, volatility);
      for (std::size_t j = 0; j < assets && name == "gamma"; ++j) {
        second(name + std::to_string(std::min(i, j) * assets + std::max(i, j)), spot,
               [&] { return delta(j); });
      }
    }
    return places;
  }

  /// Empty for a parameter that `may_lack` a derivative, and has none.
  std::vector<std::size_t> add_parameter(const std::string& name, bool may_lack) {
    if (name == "rate" || name.ends_with("spot")) {
      if (std::vector<std::size_t> places = add(name); !places.empty()) return places;
    }
    const auto derivative = may_lack ? by_free_parameter(*valuation_, method_, {{name}})
                                     : by_parameter(*valuation_, method_, {{name}});
    if (!derivative) return {};
    return {once("d/d " + name, [&] { return *derivative; })};
  }

  std::vector<Derivative> derivatives;

 private:
  template <class Make>
  std::size_t once(const std::string& key, const Make& make) {
    const auto [place, is_new] = places_.try_emplace(key, derivatives.size());
    if (is_new) derivatives.push_back(make());
    return place->second;
  }

  Derivative delta(std::size_t asset) {
    if (!deltas_.contains(asset)) deltas_[asset] = by_spot(*valuation_, program_, asset);
    return deltas_[asset];
  }

  const Valuation* valuation_;
  Program program_;
  Method method_;
  std::map<std::string, std::size_t> places_;
  std::map<std::size_t, Derivative> deltas_;
};

std::optional<Measure> greek_named(const std::string& name) {
  const Input spot{{"spot"}};
  const Input volatility{{"volatility"}};
  const std::map<std::string, Measure> greeks{{"delta", {spot}},
                                              {"gamma", {spot, spot}},
                                              {"vega", {volatility}},
                                              {"theta", {Input{{"time"}}}},
                                              {"rho", {Input{{"rate"}}}},
                                              {"vanna", {spot, volatility}},
                                              {"volga", {volatility, volatility}}};
  const auto found = greeks.find(name);
  return found == greeks.end() ? std::nullopt : std::optional(found->second);
}

/// An engine without paths takes the measures, and a simulation takes what `choose` lists. Unless
/// `most_paths` is 0, it caps the paths of a contract without rights.
std::vector<Estimate> differentiate(const std::shared_ptr<const Process>& process,
                                    const Contract& contract, Options options,
                                    const std::vector<Measure>& measures, const Choice& choose,
                                    std::int64_t most_paths = 0) {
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
    if (most_paths > 0) options.paths = std::min(options.paths.value_or(most_paths), most_paths);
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

Measure measure_named(const std::string& name) {
  return greek_named(name).value_or(Measure{Input{{name}}});
}

std::vector<Estimate> simulated_greeks(const std::shared_ptr<const Process>& process,
                                       const Contract& contract,
                                       const std::vector<std::string>& names, Options options,
                                       std::int64_t most_paths) {
  const Program program = program_of(contract, process->asset_count());
  std::vector<std::vector<std::size_t>> places;
  const auto choose = [&](const Valuation& valuation) {
    GreekList list(valuation, program, options.method);
    places.clear();
    for (const std::string& name : names)
      places.push_back(greek_named(name) ? list.add(name) : list.add_parameter(name, false));
    return list.derivatives;
  };
  options.engine = Engine::monte_carlo;
  const std::vector<Estimate> all =
      differentiate(process, contract, options, {measure_named(names[0])}, choose,
                    options.paths ? 0 : most_paths);
  std::vector<Estimate> estimates;
  estimates.reserve(names.size());
  for (const std::vector<std::size_t>& own : places) estimates.push_back(stacked(all, own));
  return estimates;
}

Greeks greeks(const std::shared_ptr<const Process>& process, const Contract& contract,
              const std::vector<std::string>& params, const Options& given) {
  const Options options = with_plan_applied(given);
  const std::vector<std::string> parameters = expanded_names(*process, params);
  check_count("params", parameters.size(), 0, limits::derivatives);
  std::vector<std::string> names{"delta", "gamma", "vega", "theta", "rho"};
  if (options.second_order) names.insert(names.end(), {"vanna", "volga"});

  // The places of each Greek and then of each parameter, among the measures or the derivatives.
  std::vector<std::vector<std::size_t>> places;
  std::vector<Measure> measures;
  std::map<Measure, std::size_t> known;
  for (std::size_t k = 0; k < names.size() + parameters.size(); ++k) {
    const Measure measure =
        k < names.size() ? measure_named(names[k]) : Measure{Input{{parameters[k - names.size()]}}};
    const auto [place, is_new] = known.try_emplace(measure, measures.size());
    if (is_new) measures.push_back(measure);
    places.push_back({place->second});
  }
  bool has_warned = false;
  const auto choose = [&](const Valuation& valuation) {
    GreekList list(valuation, program_of(contract, valuation.process().asset_count()),
                   options.method);
    places.clear();
    for (const std::string& name : names) places.push_back(list.add(name));
    for (const std::string& name : parameters) {
      const bool may_lack = valuation.process().joint() && std::ranges::count(params, name) == 0;
      places.push_back(list.add_parameter(name, may_lack));
    }
    const auto pinned = std::ranges::count(places, std::vector<std::size_t>());
    if (pinned > 0 && options.monitor.warn && !std::exchange(has_warned, true)) {
      options.monitor.warn("params leaves out " + std::to_string(pinned) +
                           " of \"all\", which a singular correlation pins");
    }
    return list.derivatives;
  };
  const std::vector<Estimate> all = differentiate(process, contract, options, measures, choose);
  const auto entry = [&](std::size_t k) { return stacked(all, places[k]); };
  Greeks result{entry(0), entry(1), entry(2), entry(3), entry(4), {}};
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    if (!places[names.size() + k].empty()) result.params[parameters[k]] = entry(names.size() + k);
  }
  if (options.second_order) {
    result.vanna = entry(5);
    result.volga = entry(6);
  }
  return result;
}

}  // namespace detail

Greeks greeks(const AnyModel& model, const Contract& contract,
              const std::vector<std::string>& params, const Options& options) {
  return detail::greeks(detail::make_process(model, options.monitor), contract, params, options);
}

}  // namespace heston_rg

// Greeks are finite differences on common draws, through the same terms as a price.
#include <algorithm>
#include <map>

#include "api/run_plan.hpp"
#include "planning/method.hpp"
#include "planning/pilot.hpp"
#include "planning/stencils.hpp"
#include "planning/truncation_pilot.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace {

// Five for each factor, and room for those of the jumps and the rates.
constexpr std::size_t most_params = 5 * limits::factors + 16;

}  // namespace

Greeks greeks(const Model& model, const Contract& contract, const std::vector<std::string>& params,
              const Options& options) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  const std::vector contracts{contract};
  const Request request(model, contracts, options);
  Scheduler scheduler(request);
  check_count("params", params.size(), 0, most_params);
  const auto portfolio =
      request.portfolio({.kernel_nodes = std::max(options.method.kernel_nodes, 1)});
  complete_method(options.method, *portfolio);
  const Derivative delta = by_spot(*portfolio);
  Derivative gamma = delta;
  gamma.order = 2;
  std::vector derivatives{delta, gamma, by_volatility(*portfolio), by_time(*portfolio),
                          by_rate(*portfolio, "rate")};
  std::map<std::string, std::size_t> places{{"spot", 0}, {"rate", 4}};
  for (const std::string& name : params) {
    if (!places.try_emplace(name, derivatives.size()).second) continue;
    derivatives.push_back(name == "dividend"
                              ? by_rate(*portfolio, name)
                              : by_parameter(model, *portfolio, options.method, name));
  }
  const FittedSteps steps = fit_steps(request, scheduler, derivatives);
  const PilotSetup setup = set_up_pilot(request, steps.derivatives, steps.truncation_errors);
  const std::vector<Estimate> all =
      run_plan(make_plan(run_pilot(setup, scheduler)), request, scheduler);
  Greeks result{all[0], all[1], all[2], all[3], all[4], {}};
  for (const std::string& name : params) result.params[name] = all[places[name]];
  return result;
}

}  // namespace heston_rg

// A price is a pilot, then a plan, then its run.
#include <algorithm>

#include "api/bounded_price.hpp"
#include "api/run_plan.hpp"
#include "heston_rg/heston_rg.hpp"
#include "planning/pilot.hpp"

namespace heston_rg {

std::vector<Estimate> price(const AnyModel& model, const std::vector<Contract>& contracts,
                            const Options& options) {
  const detail::InterruptScope interrupts(options.monitor.poll, options.max_seconds);
  const detail::Request request(model, contracts, options);
  const auto has_rights = [](const Contract& contract) { return detail::has_rights(contract); };
  if (std::ranges::any_of(contracts, has_rights)) return price_with_rights(request);
  detail::Scheduler scheduler(request);
  const detail::Measurements measurements = run_pilot(set_up_pilot(request), scheduler);
  return run_plan(make_plan(measurements), request, scheduler);
}

Estimate price(const AnyModel& model, const Contract& contract, const Options& options) {
  return price(model, std::vector{contract}, options)[0];
}

}  // namespace heston_rg

// A price is a pilot, then a plan, then its run.
#include "api/price.hpp"

#include <algorithm>

#include "api/bounded_price.hpp"
#include "api/run_plan.hpp"
#include "engines/monte_carlo/errors/pilot.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/catalogue.hpp"

namespace heston_rg {

std::vector<Estimate> detail::price(std::shared_ptr<const Process> process,
                                    const std::vector<Contract>& contracts,
                                    const Options& options) {
  const detail::InterruptScope interrupts(options.monitor.poll, options.max_seconds);
  const detail::Request request(std::move(process), contracts, options);
  const auto has_rights = [](const Contract& contract) { return detail::has_rights(contract); };
  if (std::ranges::any_of(contracts, has_rights)) return price_with_rights(request);
  detail::Scheduler scheduler(request);
  const detail::Measurements measurements = run_pilot(set_up_pilot(request), scheduler);
  return run_plan(make_plan(measurements), request, scheduler);
}

std::vector<Estimate> price(const AnyModel& model, const std::vector<Contract>& contracts,
                            const Options& options) {
  return detail::price(detail::make_process(model, options.monitor), contracts, options);
}

std::string run_task(const AnyModel& model, const std::vector<Contract>& contracts,
                     const std::string& task, std::optional<int> threads) {
  return detail::answer_task(detail::make_process(model), contracts, task, threads);
}

Estimate price(const AnyModel& model, const Contract& contract, const Options& options) {
  return price(model, std::vector{contract}, options)[0];
}

}  // namespace heston_rg

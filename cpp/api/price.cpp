#include "api/price.hpp"

#include <algorithm>

#include "api/bounded_price.hpp"
#include "api/engine_choice.hpp"
#include "api/warnings.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/catalogue.hpp"

namespace heston_rg {

std::vector<Estimate> detail::price(std::shared_ptr<const Process> process,
                                    const std::vector<Contract>& contracts, const Options& options,
                                    std::shared_ptr<const Plan> guide) {
  const Options applied = with_plan_applied(options);
  const InterruptScope interrupts(applied.monitor.poll, applied.max_seconds);
  const Request request(std::move(process), contracts, applied);
  request.journal().follow(std::move(guide));
  std::vector<Estimate> estimates(contracts.size());
  std::vector<std::size_t> simulated;
  std::vector<std::vector<Estimate>> solved = estimate_without_paths(request, {Measure()});
  for (std::size_t c = 0; c < contracts.size(); ++c) {
    if (solved[c].empty()) simulated.push_back(c);
    if (!solved[c].empty()) estimates[c] = std::move(solved[c][0]);
  }
  const bool decides =
      std::ranges::any_of(contracts, [](const Contract& one) { return has_rights(one); });
  if (simulated.size() == contracts.size() && !decides) {
    Scheduler scheduler(request);
    estimates = estimate_and_warn(set_up_run(request), scheduler);
  } else if (!simulated.empty()) {
    std::vector<Estimate> parts = price_in_parts(request, simulated);
    for (const std::size_t c : simulated) estimates[c] = std::move(parts[c]);
  }
  request.journal().finish(estimates);
  return estimates;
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

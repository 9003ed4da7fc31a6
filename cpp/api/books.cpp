#include "api/books.hpp"

#include <algorithm>

#include "api/engine_choice.hpp"
#include "api/greeks.hpp"
#include "api/price.hpp"
#include "engines/pde/pde_engine.hpp"
#include "program/analysis/rights.hpp"

namespace heston_rg::detail {
namespace {

std::vector<Measure> price_and(const std::vector<std::string>& names) {
  std::vector<Measure> measures(1);
  for (const std::string& name : names) measures.push_back(measure_named(name));
  return measures;
}

/// A rule of exercise moves an interval in ways that the parts of its error do not show.
void unpair_rights(const Request& request, std::vector<Estimate>& estimates) {
  const std::vector<Event>& events = Access::sheet(request.program(0)).events;
  const bool is_simulated = estimates[0].engine == Engine::monte_carlo;
  const auto decides = [&](const Event& event) {
    return is_right(event.kind) && (is_simulated || event.date == 0);
  };
  if (std::ranges::none_of(events, decides)) return;
  for (Estimate& estimate : estimates) estimate.pairing = nullptr;
}

std::vector<Estimate> simulate_with_greeks(const Request& request,
                                           const std::vector<std::string>& names,
                                           const std::shared_ptr<const Plan>& guide) {
  Options options = request.options();
  options.engine = Engine::monte_carlo;
  options.seed = request.seed();
  const auto leave = [&](double share) {
    constexpr double least_seconds = 1e-6;
    if (options.max_seconds)
      options.max_seconds = std::max(share * request.clock().seconds_until(1), least_seconds);
  };
  leave(names.empty() ? 1 : 0.5);
  const bool fits_rule = has_rights(Access::sheet(request.program(0)));
  std::vector<Estimate> estimates =
      price(request.shared_process(), request.contracts(), options, fits_rule ? nullptr : guide);
  if (names.empty()) return estimates;
  leave(1);
  std::int64_t paths = 2;
  for (const auto& [name, term] : estimates[0].terms) paths = std::max(paths, term.paths);
  options.tol.reset();
  for (Estimate& greek :
       simulated_greeks(request.shared_process(), request.contracts()[0], names, options, paths))
    estimates.push_back(std::move(greek));
  return estimates;
}

}  // namespace

std::vector<Estimate> price_with_greeks(const std::shared_ptr<const Process>& process,
                                        const Contract& contract,
                                        const std::vector<std::string>& names,
                                        const Options& options,
                                        const std::shared_ptr<const Plan>& guide) {
  const InterruptScope interrupts(options.monitor.poll, options.max_seconds);
  const std::vector contracts{contract};
  const Request request(process, contracts, options);
  request.journal().follow(guide);
  std::vector<Estimate> estimates = std::move(estimate_without_paths(request, price_and(names))[0]);
  if (!estimates.empty()) request.journal().finish(estimates);
  if (estimates.empty()) estimates = simulate_with_greeks(request, names, guide);
  unpair_rights(request, estimates);
  return estimates;
}

Ladder price_ladder(const std::shared_ptr<const Process>& process, const Contract& contract,
                    const std::vector<std::string>& names, const std::vector<double>& spots,
                    const Options& options, const std::shared_ptr<const Plan>& guide) {
  const InterruptScope interrupts(options.monitor.poll, options.max_seconds);
  const std::vector contracts{contract};
  const Request request(process, contracts, options);
  request.journal().follow(guide);
  if (first_suitable_engine(request) != Engine::pde) return {};
  const std::vector<bool> shared =
      pde::shares_solve(Access::sheet(request.program(0)), *process, spots);
  Ladder ladder;
  std::vector<double> served;
  for (std::size_t s = 0; s < spots.size(); ++s) {
    if (!shared[s]) continue;
    ladder.spots.push_back(s);
    served.push_back(spots[s]);
  }
  if (served.size() > 1) ladder.estimates = estimate_at_spots(request, price_and(names), served);
  if (ladder.estimates.empty()) return {};
  request.journal().finish(ladder.estimates);
  return ladder;
}

}  // namespace heston_rg::detail

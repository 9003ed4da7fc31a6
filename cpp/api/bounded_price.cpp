#include "api/bounded_price.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "api/between_strikes.hpp"
#include "api/stacking.hpp"
#include "api/warnings.hpp"

namespace heston_rg::detail {
namespace {

// A strike that gets less time than this has a wider interval than interpolation between its
// neighbours would give. So under max_seconds fewer strikes are planned, but at least this many.
constexpr double useful_seconds = 0.1;
constexpr double least_priced_strikes = 5;

/// The lower (side -1) or upper (side 1) bound: the estimate under the policy, moved by one party's
/// duality gap and by the error of treating an American as a Bermudan.
Estimate bound_of(Estimate estimate, const Gap& gap, double remainder, double side) {
  const double own = estimate.ci_high[0] - estimate.value[0];
  const double half = own + gap.bound - gap.mean;
  estimate.value[0] += side * (gap.mean + remainder);
  estimate.std_error[0] = std::hypot(estimate.std_error[0], gap.error);
  estimate.ci_low[0] = estimate.value[0] - half;
  estimate.ci_high[0] = estimate.value[0] + half;
  return estimate;
}

Estimate between_bounds(Estimate estimate, const Bracket& bracket) {
  const auto& [holder, issuer] = bracket.gaps;
  const double remainder = bracket.remainder.whole;
  const std::vector bounds{bound_of(estimate, issuer, remainder, -1),
                           bound_of(estimate, holder, remainder, 1)};
  estimate.bounds = bounds;
  estimate.ci_low[0] = bounds[0].ci_low[0];
  estimate.ci_high[0] = bounds[1].ci_high[0];
  estimate.value[0] = std::clamp(std::midpoint(estimate.ci_low[0], estimate.ci_high[0]),
                                 bounds[0].value[0], bounds[1].value[0]);
  if (estimate.bias) (*estimate.bias)[0] += bracket.allowance();
  return estimate;
}

/// Applies a right to exercise today. If the whole interval favours exercise, no error remains.
void take_if_better(Estimate& estimate, const RightToday& right) {
  for (const auto field : {&Estimate::value, &Estimate::ci_low, &Estimate::ci_high}) {
    double& value = (estimate.*field)[0];
    value = right.side > 0 ? std::max(value, right.worth) : std::min(value, right.worth);
  }
  const double half = (estimate.ci_high[0] - estimate.ci_low[0]) / 2;
  if (half == 0) estimate.std_error[0] = 0;
  if (estimate.bias) (*estimate.bias)[0] = std::min((*estimate.bias)[0], half);
  for (Estimate& bound : estimate.bounds) take_if_better(bound, right);
}

Estimate price_output(const Request& request, std::size_t contract, std::size_t output,
                      const Parts& parts, std::size_t part, std::optional<Shortfall>& shortfall) {
  const std::vector<RightToday> rights = rights_today(request, contract, output);
  const Options searching = parts.options(part, 0, search_share);
  const Bracket bracket =
      search_policy(request.part({}, searching), contract, output, request.options().tol);
  const PartRun run =
      price_if_held(request, contract, bracket, parts.options(part, search_share, 1));
  std::vector<Estimate> estimates = run.estimates;
  Estimate& estimate = estimates[0];
  if (!run.valuation->profile(0).can_be_negative) take_if_better(estimate, {1, 0});
  for (std::size_t i = rights.size(); i-- > 0;) take_if_better(estimate, rights[i]);
  judge(request, run, bracket, cause_of(bracket), estimates, shortfall);
  estimate.seconds = request.clock().seconds();
  for (Estimate& bound : estimate.bounds) {
    bound.seconds = estimate.seconds;
    bound.converged = estimate.converged;
  }
  return estimate;
}

/// All outputs of one contract, within the time of these options.
Estimate price_outputs(const Request& request, std::size_t contract, const Options& options,
                       std::optional<Shortfall>& shortfall) {
  const Request own = request.part({}, options);
  const std::size_t outputs = request.program(contract).outputs();
  const std::vector<double> strikes = strikes_with_rights(request.contracts()[contract]);
  std::vector<std::size_t> order(outputs);
  std::iota(order.begin(), order.end(), 0);
  std::size_t planned = outputs;
  if (!strikes.empty() && options.max_seconds) {
    order = bisecting_order(strikes);
    planned = static_cast<std::size_t>(
        std::min(std::max(*options.max_seconds / useful_seconds, least_priced_strikes),
                 static_cast<double>(outputs)));
  }
  const Parts parts(own, planned);
  std::vector<std::optional<Estimate>> priced(outputs);
  for (std::size_t i = 0; i < outputs; ++i) {
    const auto run = [&] {
      priced[order[i]] = price_output(request.alone(contract, order[i]), contract, order[i], parts,
                                      std::min(i, planned - 1), shortfall);
    };
    if (strikes.empty() || i < 2) {
      run();
    } else if (own.clock().seconds_until(1 - search_share / static_cast<double>(planned)) <= 0 ||
               !own.clock().attempt(run)) {
      shortfall = Shortfall{true, !shortfall || shortfall->is_trusted};
      if (options.monitor.progress) options.monitor.progress(1);
      break;
    }
  }
  return stacked(with_gaps_filled(strikes, priced));
}

}  // namespace

std::vector<RightToday> rights_today(const Request& request, std::size_t contract,
                                     std::size_t output) {
  return rights_today(Access::sheet(request.program(contract)), request.process(), output);
}

PartRun price_if_held(const Request& request, std::size_t contract, const Bracket& bracket,
                      const Options& options) {
  const Request part =
      request.part({{contract}, std::make_shared<const Policy>(bracket.policy)}, options);
  Scheduler scheduler(part);
  PartRun run = run_part(set_up_run(part), scheduler, {bracket.allowance()});
  run.estimates[0] = between_bounds(std::move(run.estimates[0]), bracket);
  return run;
}

std::vector<Estimate> price_in_parts(const Request& request,
                                     const std::vector<std::size_t>& chosen) {
  const std::vector<Contract>& contracts = request.contracts();
  Selection plain;
  std::vector<std::size_t> outputs(contracts.size());  // 0 without early exercise.
  for (const std::size_t c : chosen) {
    const std::size_t count = request.program(c).outputs();
    if (has_rights(contracts[c])) {
      outputs[c] = count;
    } else {
      plain.contracts.push_back(c);
    }
  }
  std::size_t part = plain.contracts.empty() ? 0 : 1;
  const Parts parts(request, std::accumulate(outputs.begin(), outputs.end(), part));

  std::vector<Estimate> estimates(contracts.size());
  if (!plain.contracts.empty()) {
    const Options options = parts.options(0, 0, 1);
    const Request own = request.part(plain, options);
    Scheduler scheduler(own);
    std::vector<Estimate> run = estimate_and_warn(set_up_run(own), scheduler);
    for (std::size_t i = 0; i < run.size(); ++i) estimates[plain.contracts[i]] = std::move(run[i]);
  }
  std::optional<Shortfall> shortfall;
  for (std::size_t c = 0; c < contracts.size(); part += outputs[c++]) {
    if (outputs[c] == 0) continue;
    estimates[c] = price_outputs(
        request, c, parts.options(part, 0, static_cast<double>(outputs[c])), shortfall);
  }
  if (shortfall) warn_of_shortfall(request, estimates, *shortfall);
  return estimates;
}

}  // namespace heston_rg::detail

#include "api/bounded_price.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "api/run_plan.hpp"
#include "api/stacking.hpp"
#include "contracts/contract.hpp"
#include "planning/pilot.hpp"

namespace heston_rg::detail {
namespace {

/// The policy's own estimate, moved by a party's gap and by an American's remainder.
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

/// A right that is sure to be taken leaves no error.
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
                      const Parts& parts, std::size_t part) {
  const std::vector<RightToday> rights = rights_today(request, contract, output);
  const Options searching = parts.options(part, 0, search_share);
  const Bracket bracket =
      search_policy(request.part({}, searching), contract, output, request.options().tol);
  const PartRun run =
      price_if_held(request, contract, bracket, parts.options(part, search_share, 1));
  std::vector<Estimate> estimates = run.estimates;
  Estimate& estimate = estimates[0];
  if (!run.portfolio->profile(0).can_be_negative) take_if_better(estimate, {1, 0});
  for (std::size_t i = rights.size(); i-- > 0;) take_if_better(estimate, rights[i]);
  judge(request, run, bracket, cause_of(bracket), estimates);
  estimate.seconds = parts.seconds();
  for (Estimate& bound : estimate.bounds) {
    bound.seconds = estimate.seconds;
    bound.converged = estimate.converged;
  }
  return estimate;
}

}  // namespace

std::vector<RightToday> rights_today(const Request& request, std::size_t contract,
                                     std::size_t output) {
  const Dynamics today = make_dynamics(request.model());
  const Program program = program_of(request.contracts()[contract], today.asset_count());
  return rights_today(Access::sheet(program), today, output);
}

PartRun price_if_held(const Request& request, std::size_t contract, const Bracket& bracket,
                      const Options& options) {
  const Request part =
      request.part({{contract}, std::make_shared<const Policy>(bracket.policy)}, options);
  Scheduler scheduler(part);
  PartRun run = run_part(set_up_pilot(part), scheduler, {bracket.allowance()});
  run.estimates[0] = between_bounds(std::move(run.estimates[0]), bracket);
  return run;
}

std::vector<Estimate> price_with_rights(const Request& request) {
  const std::vector<Contract>& contracts = request.contracts();
  const std::size_t assets = make_dynamics(request.model()).asset_count();
  Selection plain;
  std::vector<std::size_t> outputs(contracts.size());  // Of those with rights.
  for (std::size_t c = 0; c < contracts.size(); ++c) {
    const std::size_t count = program_of(contracts[c], assets).outputs();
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
    std::vector<Estimate> run =
        run_plan(make_plan(run_pilot(set_up_pilot(own), scheduler)), request, scheduler);
    for (std::size_t i = 0; i < run.size(); ++i) estimates[plain.contracts[i]] = std::move(run[i]);
  }
  for (std::size_t c = 0; c < contracts.size(); ++c) {
    std::vector<Estimate> own;
    own.reserve(outputs[c]);
    for (std::size_t output = 0; output < outputs[c]; ++output)
      own.push_back(price_output(request, c, output, parts, part++));
    if (!own.empty()) estimates[c] = stacked(own);
  }
  return estimates;
}

}  // namespace heston_rg::detail

#include "api/in_parts.hpp"

#include <algorithm>

#include "api/warnings.hpp"
#include "contracts/contract.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

constexpr double least_seconds = 1e-3;
// A run's tolerance is never below this share of the allowance that will be added to it. A tighter
// one would cost much and hardly narrow the interval.
constexpr double least_room = 0.25;

}  // namespace

bool has_rights(const Contract& contract) {
  const auto* program = std::get_if<Program>(&contract);
  if (program != nullptr) return has_rights(Access::sheet(*program));
  return std::holds_alternative<Bermudan>(contract) || std::holds_alternative<American>(contract);
}

Options Parts::options(std::size_t part, double from, double to) const {
  const double start = (static_cast<double>(part) + from) / count_;
  const double end = (static_cast<double>(part) + to) / count_;
  Options own = request_->options();
  if (own.max_seconds)
    own.max_seconds = std::max(end * *own.max_seconds - seconds(), least_seconds);
  if (const auto* whole = &request_->options().monitor.progress; *whole) {
    own.monitor.progress = [this, whole, start, end](double fraction) {
      (*whole)(progress_ = std::max(progress_, std::lerp(start, end, fraction)));
    };
  }
  return own;
}

PartRun run_part(RunSetup setup, Scheduler& scheduler, const std::vector<double>& allowances) {
  const std::vector<double> tols =
      setup.goal.paths ? std::vector(setup.goal.tols.size(), HUGE_VAL) : setup.goal.tols;
  for (std::size_t o = 0; o < allowances.size() && !setup.goal.paths; ++o) {
    setup.goal.tols[o] = std::max(tols[o] - allowances[o], least_room * allowances[o]);
  }
  return {estimate_by_simulation(setup, scheduler), tols, setup.valuation};
}

void widen(Estimate& estimate, double below, double above) {
  estimate.ci_low[0] -= below;
  estimate.ci_high[0] += above;
  if (estimate.bias) (*estimate.bias)[0] += (below + above) / 2;
}

std::string cause_of(const Bracket& bracket) {
  const double gap = bracket.gaps[0].bound + bracket.gaps[1].bound;
  if (bracket.remainder.whole > gap / 2) {
    return "the limit on an American's dates, whose extrapolation may leave " +
           show(bracket.remainder.whole);
  }
  return "the best rule of exercise that was found: the gap between the price's bounds is up to " +
         show(gap);
}

void judge(const Request& request, const PartRun& run, const Bracket& bracket,
           const std::string& limit, std::vector<Estimate>& estimates,
           std::optional<Shortfall>& shortfall) {
  const bool run_converged = std::ranges::all_of(run.estimates, &Estimate::converged);
  for (std::size_t o = 0; o < estimates.size(); ++o) {
    if (run.tols[o] == HUGE_VAL) continue;
    Estimate& one = estimates[o];
    one.converged = run.is_trusted && (one.ci_high[0] - one.ci_low[0]) / 2 <= run.tols[o];
  }
  if (!shortfall && !std::ranges::all_of(estimates, &Estimate::converged)) {
    shortfall = run_converged ? Shortfall{bracket.out_of_time, true, limit}
                              : Shortfall{run.is_late, run.is_trusted};
  }
  distrust_heavy_tails(request, *run.valuation, estimates);
}

}  // namespace heston_rg::detail

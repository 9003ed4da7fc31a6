#include "engines/monte_carlo/errors/measured_step.hpp"

#include <algorithm>

#include "accuracy/loop.hpp"
#include "engines/monte_carlo/errors/first_design.hpp"

namespace heston_rg::detail {
namespace {

// The loop asks after every round whether a bias is real, so chance gets many tries. The bias must
// exceed this many standard errors.
constexpr double repeated_significance = 3;
// One grid cannot show the order of its bias. It is accepted only if the bias is so small that
// order 1/2 in place of the least one would still leave it within the tolerance.
constexpr double most_unchecked_share = 0.15;
// With paths, a refinement means a second run of twice the time. A corrected estimator is refined
// only if the bound on its bias is twice the half-width of its noise, since it mostly errs by far
// less than that bound. Without a correction the bias is all there, and should be below one
// standard error.
constexpr double most_corrected_bias = 2;
constexpr double most_plain_bias = 0.5;
constexpr double usual_order = 1.5;  // For the forecast of a refinement.

}  // namespace

std::vector<double> MeasuredStepError::bound(double doubt) const {
  if (!run_->design || !run_->has_paths()) return {};
  return run_->design->probe.bias_left(run_->sample->statistics(), doubt);
}

std::optional<Offer> MeasuredStepError::next(const Budget& budget) const {
  // The computed time step is asked first. So there is still no grid only if it does not apply, or
  // its transforms have failed.
  if (!run_->sample) return Offer{Offer::Need::essential};
  if (!run_->design || !run_->has_paths()) return std::nullopt;
  if (must_refine(budget)) return Offer{Offer::Need::required};
  if (std::ranges::max(bound(repeated_significance)) == 0) return std::nullopt;
  return forecast(budget);
}

bool MeasuredStepError::must_refine(const Budget& budget) const {
  const Probe& probe = run_->design->probe;
  const bool shows_no_order = probe.kind != Probe::Kind::reshaped && probe.coarser.empty();
  // Under a kernel the bias rises before it falls, so one grid alone may show none.
  if (shows_no_order && has_kernel(run_->setup.valuation->process())) return true;
  const double share = worst_ratio(bound(repeated_significance), budget.room);
  if (run_->setup.goal.paths)
    return share > (probe.corrects ? most_corrected_bias : most_plain_bias);
  return share > (shows_no_order ? most_unchecked_share : 1);
}

Offer MeasuredStepError::forecast(const Budget& budget) const {
  const Design& design = *run_->design;
  Offer next{.need = Offer::Need::if_cheaper,
             .bound = bound(1),
             .slowdown = finer_grid_slowdown(false),
             .keeps_paths = design.is_multilevel()};
  for (double& bias : next.bound) bias *= design.probe.fall(usual_order);
  if (!next.keeps_paths) return next;

  // The work is the square of the sum over the terms of sqrt(variance cost). A new level costs
  // twice as much as the last at half its variance, and so adds as much to that sum.
  const Statistics& sample = run_->sample->statistics();
  double before = 0;
  double after = 0;
  for (std::size_t o = 0; o < sample.outputs(); ++o) {
    double sum = 0;
    double last = 0;
    for (const TermStatistics& term : sample.terms) {
      last = term.errors[o] * std::sqrt(term.paths * term.cost) / budget.tolerances[o];
      sum += last;
    }
    before = std::max(before, sum);
    after = std::max(after, sum + last / design.probe.weight().highest());
  }
  next.slowdown = before > 0 ? std::pow(after / before, 2) : 1;
  next.work = 2 * sample.terms.back().cost * sample.terms.back().least_paths;
  return next;
}

bool MeasuredStepError::refine(const Budget& /*budget*/, Choices& choices) {
  Run& run = *run_;
  if (run.setup.computes_bias) {
    // The transforms have failed. A rough kernel's error must then be measured too, before any
    // grid.
    run.setup.computes_bias = false;
    run.kernel_errors.clear();
    run.discard_grid();
    return true;
  }
  if (!run.design) {
    run.design = first_design(run, choices);
    run.sample.emplace(run.design->fit(run.setup));
    return true;
  }

  std::optional<Design> finer = run.design->refined(*run.setup.valuation);
  if (!finer || !run.has_paths()) return false;
  choices.take("n", finer->probe.n, finer->probe.n, [&] { return finer->probe.n; });
  finer->probe.coarser = run.design->probe.readings(run.sample->statistics());
  if (finer->is_multilevel() && !run.setup.goal.paths) {
    run.sample->extend(*run.scheduler,
                       extend_estimator(run.sample->estimator(), finer->terms(run.setup),
                                        run.setup.goal, finer->fit_options(run.setup)));
  } else {
    run.sample.emplace(finer->fit(run.setup));
  }
  run.design = std::move(finer);
  return true;
}

bool MeasuredStepError::is_trusted(const Budget& budget) const {
  if (!run_->design) return true;
  const auto has_enough = [&](const TermStatistics& term) {
    return term.paths >= std::min(term.least_paths, run_->setup.goal.paths.value_or(HUGE_VAL));
  };
  return run_->design->probe.n >= run_->design->trusted_n && !must_refine(budget) &&
         std::ranges::all_of(run_->sample->statistics().terms, has_enough);
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/errors/computed_step.hpp"

#include <algorithm>
#include <array>

#include "accuracy/loop.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// The transforms of one grid may take this share of the run or of max_seconds, up to this time.
constexpr double most_transform_share = 0.25;
constexpr double most_transform_time = 20;
// A coarse grid's transform may decay too slowly to invert. If the inversion errs by this share of
// the tolerance, the bias says too little. After so many such grids, it is measured instead.
constexpr double most_inversion_share = 0.2;
constexpr int most_unreliable_grids = 4;
// From one grid to the next, n grows by at least an eighth so that the search ends soon, and by at
// most four times since a coarse grid may not show the order yet.
constexpr int least_growth_divisor = 8;
constexpr double most_n_growth = 4;
// With less work left than this, nu = 1 and nu = 2 finish before the next order could repay its
// search.
constexpr std::array<double, 2> work_to_try_next_order{2e7, 5e8};
// A first round knows the work only roughly, so the next order must promise this share of it or
// less.
constexpr double most_relative_work = 0.8;

const Method& method_of(const Run& run) { return run.sample->estimator().simulation().method; }

/// The standard errors that the sample of a run would have to reach.
std::vector<double> wanted_errors(const Run& run) {
  std::vector<double> errors =
      room_left(run.tolerances(run.sample->statistics()), run.computed_bias);
  for (double& error : errors) error /= usual_quantile;
  return errors;
}

double work_left(const Run& run) {
  return work_for(run.sample->statistics(), wanted_errors(run), 1) -
         run.sample->statistics().work_done();
}

double signed_error_under(const Expectations& law, const RunSetup& setup,
                          const Estimator& estimator, std::size_t output) {
  double error = law.prices.values[output] - setup.model.prices.values[output];
  if (setup.takes_model_means) {
    const Valuation& valuation = *setup.valuation;
    const Output& own = valuation.outputs()[output];
    error -= law.constant(valuation, own, estimator.betas()).first -
             setup.model.constant(valuation, own, estimator.betas()).first;
  }
  return error;
}

}  // namespace

double error_under(const Expectations& law, const RunSetup& setup, const Estimator& estimator,
                   std::size_t output) {
  const double error = signed_error_under(law, setup, estimator, output);
  return std::isfinite(error) ? std::abs(error) : HUGE_VAL;
}

std::vector<double> ComputedStepError::bound(double /*doubt*/) const { return run_->computed_bias; }

std::optional<Offer> ComputedStepError::next(const Budget& /*budget*/) const {
  const RunSetup& setup = run_->setup;
  if (!setup.computes_bias) return std::nullopt;
  if (!run_->sample) return Offer{Offer::Need::essential};
  // Orders are compared after a round of paths, since a pilot cannot tell what Sobol' points gain.
  const auto nu = static_cast<std::size_t>(*method_of(*run_).nu);
  const bool tries_next_order = run_->has_paths() && !setup.method.nu && !setup.goal.paths &&
                                nu < 3 && *method_of(*run_).n >= 2 * first_n(2) &&
                                work_left(*run_) > work_to_try_next_order[nu - 1];
  return tries_next_order ? std::optional(Offer{Offer::Need::required}) : std::nullopt;
}

bool ComputedStepError::refine(const Budget& /*budget*/, Choices& choices) {
  if (!run_->setup.computes_bias) return false;
  std::optional<Run> found;
  if (!choices.replays()) {
    found = run_->sample ? cheaper_order() : search(run_->setup.method.nu.value_or(1), HUGE_VAL);
    if (!found) return false;
  }
  const int nu = choices.take("nu", 1, 3, [&] { return *method_of(*found).nu; });
  const int n = choices.take("n", nu > 1 ? 2 : 1, limits::n, [&] { return *method_of(*found).n; });
  if (!found) found = on_grid(nu, n, HUGE_VAL);
  if (!found || !std::isfinite(worst_ratio(found->computed_bias, found->setup.goal.tols)))
    return false;
  *run_ = std::move(*found);
  return true;
}

std::optional<Run> ComputedStepError::on_grid(int nu, int n, double most_work) const {
  const RunSetup& setup = run_->setup;
  const Valuation& valuation = *setup.valuation;
  const auto simulation = setup.simulation(nu, n);
  const double work =
      transforms_per_strip *
      valuation.process().transform()->scheme_cost(simulation->term(terms_of_order(nu).back())) *
      static_cast<double>(valuation.laws() * valuation.contracts());
  const double seconds = std::min(
      most_transform_time, least_transform_seconds + most_transform_share * setup.goal.max_seconds);
  if (work > std::min(most_transform_share * most_work, work_per_second * seconds))
    return std::nullopt;

  Run run = *run_;
  run.discard_grid();
  const Estimator& estimator =
      run.sample.emplace(setup.fit(terms_on(simulation, terms_of_order(nu)))).estimator();
  if (unbiased_work(run.sample->statistics(), run.tolerances(run.sample->statistics()), best_gain) >
      most_work)
    return std::nullopt;

  Expectations scheme;
  const auto invert = [&] {
    scheme = scheme_expectations(*simulation, terms_of_order(nu), setup.compared_means(),
                                 setup.accuracy);
  };
  if (!ends_within(
          setup.request->clock().seconds_until(refining_time_share) + least_transform_seconds,
          invert))
    return std::nullopt;
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    double error = error_under(scheme, setup, estimator, o);
    if (run.under_kernel) {
      // The error is that of the kernel and the grid together, and the kernel answers for its own
      // part.
      run.kernel_errors[o] = std::min(error_under(*run.under_kernel, setup, estimator, o), error);
      error -= run.kernel_errors[o];
    }
    run.inversion_errors.push_back(scheme.prices.errors[o] + setup.model.prices.errors[o]);
    run.signed_bias.push_back(
        std::copysign(error, signed_error_under(scheme, setup, estimator, o)));
    run.computed_bias.push_back(error + run.inversion_errors.back());
  }
  return run;
}

// The work grows like n / (tol - c n^(-2 nu))^2, which is least at a bias of tol / (4 nu + 1). That
// minimum is flat, and a search from below overshoots, so it stops at tol / (3 nu + 1).
std::optional<Run> ComputedStepError::search(int nu, double most_work) const {
  const int most_n = largest_allowed_n(*run_->setup.valuation, nu);
  std::optional<Run> coarser;
  for (int n = first_n(nu), unreliable = 0; unreliable < most_unreliable_grids;) {
    std::optional<Run> run = on_grid(nu, n, most_work);
    const bool has_time = run_->setup.request->clock().seconds_until(refining_time_share) > 0;
    if (!run) return has_time || most_work < HUGE_VAL ? std::nullopt : coarser;

    const std::vector<double> tolerances = run->tolerances(run->sample->statistics());
    std::vector<double> bias = run->computed_bias;
    for (std::size_t o = 0; o < bias.size(); ++o) bias[o] -= run->inversion_errors[o];
    const double excess = (3 * nu + 1) * worst_ratio(bias, tolerances);
    const bool is_reliable = worst_ratio(run->inversion_errors, tolerances) <= most_inversion_share;
    if (is_reliable && excess <= 1) return run;

    n = *method_of(*run).n;
    if (std::isfinite(excess)) coarser = std::move(run);
    if (n >= most_n || !has_time) return most_work < HUGE_VAL ? std::nullopt : coarser;
    unreliable += is_reliable ? 0 : 1;
    const double growth = is_reliable ? std::min(std::pow(excess, 0.5 / nu), most_n_growth) : 2;
    n = std::min(
        std::max(n + 1 + n / least_growth_divisor, static_cast<int>(std::ceil(n * growth))),
        most_n);
  }
  return std::nullopt;
}

std::optional<Run> ComputedStepError::cheaper_order() const {
  const double work = work_left(*run_);
  std::optional<Run> rival = search(*method_of(*run_).nu + 1, work);
  if (!rival) return std::nullopt;
  Run trial = *rival;
  trial.sample->draw(*trial.scheduler,
                     trial.sample->round_towards(*trial.scheduler, wanted_errors(trial)));
  const double rival_work = work_left(trial) + trial.sample->statistics().work_done();
  return rival_work <= most_relative_work * work ? rival : std::nullopt;
}

}  // namespace heston_rg::detail

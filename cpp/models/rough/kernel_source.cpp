#include "models/rough/kernel_source.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "accuracy/loop.hpp"
#include "engines/monte_carlo/errors/computed_step.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "models/rough/kernel_error.hpp"
#include "models/rough/short_scale_error.hpp"

namespace heston_rg::detail {
namespace {

// The puts only measure an error, so they need this many times less accuracy than a control's mean.
constexpr double put_slack = 10;
// The controls are fitted on a grid this much finer than the first, since a rough model ends on no
// coarser one.
constexpr int grid_multiple = 4;
// To measure a contract's sensitivity to the kernel, it is priced under two kernels whose errors on
// the puts differ by this factor.
constexpr double probe_contrast = 8;
// The noise of that comparison may take this part of the kernel's share of the tolerance.
constexpr double probe_error_share = 0.25;
constexpr double probe_time_share = 0.25;  // The comparison ends by this share of max_seconds.

/// The error that each number of nodes leaves on a few puts.
class PutErrors {
 public:
  explicit PutErrors(const RunSetup& setup)
      : valuation_(setup.valuation), puts_(*valuation_, setup.accuracy * put_slack) {}

  double operator()(int nodes) {
    std::optional<double>& error = errors_[static_cast<std::size_t>(nodes)];
    if (!error)
      error = puts_.of(square_root_of(
          *valuation_->process().kernel_fit()->with_nodes(nodes, valuation_->horizon(), 1)));
    return *error;
  }

  /// The fewest nodes, starting from `nodes`, that leave at most this error, or else the maximum.
  int nodes_for(double error, int nodes = 1) {
    while (nodes < max_fitted_nodes && (*this)(nodes) > error) ++nodes;
    return nodes;
  }

 private:
  std::shared_ptr<const Valuation> valuation_;
  KernelError puts_;
  std::array<std::optional<double>, max_fitted_nodes + 1> errors_{};
};

/// The kernel's error on payoffs without a transform: the error on the puts, times each output's
/// sensitivity to it. For a payoff that depends on very short times, ShortScaleError may be larger.
class MeasuredErrors {
 public:
  MeasuredErrors(const RunSetup& setup, Scheduler& scheduler, int n)
      : puts_(setup),
        sensitivities_(measure(setup, scheduler, n)),
        short_scales_(setup, scheduler, n) {}

  double of(std::size_t output, int nodes) {
    return std::max(sensitivities_[output] * puts_(nodes), short_scales_.of(output, nodes));
  }
  [[nodiscard]] bool feels_short_scales() const { return short_scales_.is_felt(); }

 private:
  /// Finds the sensitivities by comparing a poor kernel with a good one, so that few paths show the
  /// difference. The two may agree by chance, so no output counts as less sensitive than a put of
  /// its size.
  std::vector<double> measure(const RunSetup& setup, Scheduler& scheduler, int n) {
    const Statistics pilot = Sample(setup.fit(1, n)).statistics();
    std::vector<double> errors = reachable_tolerances(setup.goal, pilot, setup.bump_errors);
    const int asked = setup.request->options().method.kernel_nodes;
    const int likely =
        asked > 0 ? asked : puts_.nodes_for(kernel_share / worst_ratio(pilot.scales, errors));
    int poor = 1;
    while (poor + 1 < likely && puts_(poor + 1) >= probe_contrast * puts_(likely)) ++poor;
    const int good = puts_.nodes_for(puts_(poor) / probe_contrast, poor + 1);
    const double contrast = puts_(poor) - puts_(good);
    std::vector<double> result = pilot.scales;
    if (contrast <= 0) return result;

    const double needed = probe_error_share * kernel_share * contrast / puts_(likely);
    for (double& error : errors) error *= std::max(needed, 1.0) / std::numbers::sqrt2;
    const std::vector<double> changes = changes_between(
        with_nodes(setup, good), with_nodes(setup, poor), scheduler, n, errors, probe_time_share);
    for (std::size_t o = 0; o < result.size(); ++o)
      result[o] = std::max(result[o], changes[o] / contrast);
    return result;
  }

  PutErrors puts_;
  std::vector<double> sensitivities_;
  ShortScaleError short_scales_;
};

class KernelSource final : public ErrorSource {
 public:
  explicit KernelSource(Run& run)
      : run_(&run), asked_(run.setup.request->options().method.kernel_nodes) {}

  [[nodiscard]] std::string name() const override { return "rough kernel"; }
  [[nodiscard]] std::vector<double> bound(double /*doubt*/) const override {
    return run_->kernel_errors;
  }

  [[nodiscard]] std::optional<Offer> next(const Budget& /*budget*/) const override {
    if (run_->kernel_errors.empty()) return Offer{Offer::Need::essential};
    const bool can_grow =
        asked_ == 0 && run_->setup.spec.kernel_nodes < max_fitted_nodes && !run_->sample;
    return can_grow && share_ > kernel_share ? std::optional(Offer{Offer::Need::required})
                                             : std::nullopt;
  }

  bool refine(const Budget& /*budget*/, Choices& choices) override {
    RunSetup& setup = run_->setup;
    const int nodes = choices.take("nodes", 1, max_fitted_nodes, [&] {
      return run_->kernel_errors.empty() ? std::max(asked_, 1) : setup.spec.kernel_nodes + 1;
    });
    const int n = grid_multiple * first_n(setup.method.nu.value_or(1));
    if (!setup.computes_bias && !measured_)
      measured_.emplace(setup, *run_->scheduler, std::max(n, 2 * natural_n(*setup.valuation)));

    setup = with_nodes(std::move(setup), nodes);
    run_->discard_grid();
    const Sample trial(setup.fit(1, n));
    if (setup.computes_bias)
      run_->under_kernel =
          kernel_expectations(*setup.valuation, setup.compared_means(), setup.accuracy);
    run_->kernel_errors.clear();
    for (std::size_t o = 0; o < setup.goal.tols.size(); ++o) {
      run_->kernel_errors.push_back(
          setup.computes_bias ? error_under(*run_->under_kernel, setup, trial.estimator(), o)
                              : measured_->of(o, nodes));
    }
    share_ = worst_ratio(run_->kernel_errors,
                         reachable_tolerances(setup.goal, trial.statistics(), setup.bump_errors));
    // A payoff that reads very short times needs steps that are short beside the fastest node.
    if (measured_ && measured_->feels_short_scales())
      run_->least_n =
          static_cast<int>(std::ranges::max(fitted_kernel(setup.valuation->process())->nodes) *
                           setup.valuation->horizon());
    return true;
  }

 private:
  Run* run_;
  int asked_;  // The caller's number of nodes, or 0.
  std::optional<MeasuredErrors> measured_;
  double share_{};  // The largest error over its tolerance.
};

}  // namespace

std::unique_ptr<ErrorSource> kernel_error_source(Run& run) {
  return std::make_unique<KernelSource>(run);
}

RunSetup with_nodes(RunSetup setup, int nodes) {
  ValuationSpec spec = setup.spec;
  spec.kernel_nodes = nodes;
  return with_spec(std::move(setup), std::move(spec));
}

std::vector<double> changes_between(const RunSetup& first, const RunSetup& second,
                                    Scheduler& scheduler, int n, const std::vector<double>& errors,
                                    double time_share) {
  std::vector<double> betas;
  const auto price = [&](const RunSetup& probe, double until) {
    Sample sample(probe.fit({{probe.simulation(1, n), TermKind::base}}, betas, Purpose::kernel));
    betas = sample.estimator().betas();
    sample.reach(scheduler, errors, until);
    return sample.statistics();
  };
  const Statistics from = price(first, time_share - probe_time_share / 2);
  const Statistics to = price(second, time_share);
  std::vector<double> changes(errors.size());
  for (std::size_t o = 0; o < changes.size(); ++o) {
    changes[o] = std::abs(to.values[o] - from.values[o]) +
                 significance * std::hypot(to.errors[o], from.errors[o]);
  }
  return changes;
}

}  // namespace heston_rg::detail

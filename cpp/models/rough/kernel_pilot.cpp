#include "models/rough/kernel_pilot.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engines/monte_carlo/errors/computed_bias.hpp"
#include "engines/monte_carlo/errors/cost_model.hpp"
#include "engines/monte_carlo/errors/grid_choice.hpp"
#include "models/rough/kernel_error.hpp"
#include "models/rough/kernel_fit.hpp"
#include "models/rough/short_scale_error.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// The puts only gauge an error, so they need less accuracy than a control's mean.
constexpr double gauge_slack = 10;
// The controls are fitted on a grid this much finer than the first: a rough model ends on no
// coarser.
constexpr int grid_multiple = 4;

// On the puts, the poor kernel errs this many times more than the one that is likely to do.
constexpr double probe_contrast = 8;
// Of the kernel's share of a tolerance: the standard error that the probe leaves on it.
constexpr double probe_error_share = 0.25;
constexpr int probe_multiple = 2;          // Of natural_n.
constexpr double probe_time_share = 0.25;  // Of max_seconds.

/// The error that each number of nodes leaves on the puts.
class Gauge {
 public:
  explicit Gauge(const PilotSetup& setup)
      : valuation_(setup.valuation), puts_(*valuation_, setup.accuracy * gauge_slack) {}

  double operator()(int nodes) {
    std::optional<double>& error = errors_[static_cast<std::size_t>(nodes)];
    if (error) return *error;
    SquareRootModel model = square_root_of(valuation_->process());
    SquareRoot& factor = model.factors[0];
    factor.kernel = fit_kernel(*factor.hurst, valuation_->horizon(), nodes);
    return *(error = puts_.of(model));
  }
  /// The fewest nodes, from these on, that leave no more than this; or else the most.
  int nodes_for(double error, int nodes = 1) {
    while (nodes < max_fitted_nodes && (*this)(nodes) > error) ++nodes;
    return nodes;
  }

 private:
  std::shared_ptr<const Valuation> valuation_;
  KernelError puts_;
  std::array<std::optional<double>, max_fitted_nodes + 1> errors_{};
};

/// Per output, its error for each unit of the puts'. It is measured between a poor kernel and a
/// good one, where few paths show it. The two may agree by chance, so it is no less than a put's.
std::vector<double> sensitivities(const PilotSetup& setup, Scheduler& scheduler, Gauge& gauge,
                                  int n) {
  const Statistics pilot = Sample(setup.fit(1, n)).statistics();
  const std::vector<double> tolerances = reachable_tolerances(setup.goal, pilot, setup.fixed_bias);
  const int asked = setup.request->options().method.kernel_nodes;
  const int likely =
      asked > 0 ? asked : gauge.nodes_for(kernel_share / worst_ratio(pilot.scales, tolerances));
  int poor = 1;
  while (poor + 1 < likely && gauge(poor + 1) >= probe_contrast * gauge(likely)) ++poor;
  const int good = gauge.nodes_for(gauge(poor) / probe_contrast, poor + 1);
  const double contrast = gauge(poor) - gauge(good);
  std::vector<double> result = pilot.scales;
  if (contrast <= 0) return result;

  std::vector<double> errors = tolerances;
  for (std::size_t o = 0; o < errors.size(); ++o) {
    const double needed = probe_error_share * kernel_share * contrast / gauge(likely);
    errors[o] *= setup.is_computed(o) ? HUGE_VAL : std::max(needed, 1.0) / std::numbers::sqrt2;
  }
  const std::vector<double> changes = changes_between(
      with_nodes(setup, good), with_nodes(setup, poor), scheduler, n, errors, probe_time_share);
  for (std::size_t o = 0; o < result.size(); ++o)
    result[o] = std::max(result[o], changes[o] / contrast);
  return result;
}

}  // namespace

PilotSetup with_nodes(PilotSetup setup, int nodes) {
  ValuationSpec spec = setup.spec;
  spec.kernel_nodes = nodes;
  return with_spec(std::move(setup), std::move(spec));
}

std::vector<double> changes_between(const PilotSetup& first, const PilotSetup& second,
                                    Scheduler& scheduler, int n, const std::vector<double>& errors,
                                    double time_share) {
  std::vector<double> betas;
  const auto price = [&](const PilotSetup& probe, double until) {
    Sample sample(probe.fit({{probe.simulation(1, n), TermKind::base}}, betas, Purpose::kernel));
    betas = sample.estimator().betas();
    while (sample.grow(scheduler, errors, until)) {
    }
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

PilotSetup with_kernel(PilotSetup setup, Scheduler& scheduler, int nu) {
  if (!setup.rough()) return setup;
  const int n = grid_multiple * first_n(nu);
  std::optional<Gauge> gauge;
  std::vector<double> per_put_error;
  std::optional<ShortScaleError> short_scales;
  if (setup.any_sampled()) {
    const int probe_n = std::max(n, probe_multiple * natural_n(*setup.valuation));
    per_put_error = sensitivities(setup, scheduler, gauge.emplace(setup), probe_n);
    short_scales.emplace(setup, scheduler, probe_n);
  }
  std::vector<double> errors(setup.fixed_bias.size());
  const int asked = setup.request->options().method.kernel_nodes;
  for (int nodes = std::max(asked, 1); nodes <= (asked > 0 ? asked : max_fitted_nodes); ++nodes) {
    setup = with_nodes(std::move(setup), nodes);
    const Sample trial(setup.fit(1, n));
    setup.kernel = kernel_expectations(*setup.valuation, computed_contracts(setup), setup.accuracy);
    for (std::size_t o = 0; o < errors.size(); ++o) {
      errors[o] = setup.is_computed(o)
                      ? error_under(*setup.kernel, setup, trial.estimator(), o)
                      : std::max(per_put_error[o] * (*gauge)(nodes), short_scales->of(o, nodes));
    }
    const auto tolerances = reachable_tolerances(setup.goal, trial.statistics(), setup.fixed_bias);
    if (worst_ratio(errors, tolerances) <= kernel_share) break;
    if (!scheduler.has_time(pilot_time_share)) break;
  }
  if (short_scales && short_scales->is_felt()) {
    const double fastest =
        std::ranges::max(square_root_of(setup.valuation->process()).factors[0].kernel->nodes);
    setup.least_n = static_cast<int>(fastest * setup.valuation->horizon());
  }
  // A computed bias holds the kernel's error already.
  for (std::size_t o = 0; o < errors.size(); ++o) {
    if (!setup.is_computed(o)) setup.fixed_bias[o] += errors[o];
  }
  return setup;
}

}  // namespace heston_rg::detail

#include "pricing/reduction.hpp"

#include <algorithm>
#include <cmath>

#include "contracts/log_variable.hpp"
#include "pricing/estimator.hpp"

namespace heston_rg::detail {
namespace {

constexpr double rough_accuracy = 1e-4;

/// A law needs more bands if its transform has not died away by the end of the first, or second.
std::size_t wave_bands(const Dynamics& dynamics, double horizon) {
  const double deviation = std::sqrt(dynamics.typical_variance(horizon));
  if (deviation < 1e-8) return 1;
  const LogTransform transform =
      model_transform(dynamics, log_spot(horizon, horizon), rough_accuracy);
  const auto outlasts = [&](std::size_t bands) {
    const double finest = LogVariable::frequency(bands * LogVariable::waves_per_band - 1);
    return (transform({0, finest / deviation}) - transform(0)).real() > std::log(0.15);
  };
  if (!outlasts(1)) return 1;
  return outlasts(2) ? LogVariable::most_bands : 2;
}

}  // namespace

Reduction choose_reduction(const Run& run, const Simulation& job) {
  const Portfolio& portfolio = *job.portfolio;
  const Dynamics& dynamics = portfolio.dynamics();
  const SchemeLaw scheme = job.law(portfolio.scenarios()[0], {TermKind::base}, rough_accuracy);
  Reduction reduction{
      .conditioning = true,
      .controls = true,
      .parity = true,
      .power = std::min(tail_power(ModelLaw(dynamics, rough_accuracy), portfolio.horizon()),
                        tail_power(scheme, portfolio.horizon()))};
  reduction.wave_bands = wave_bands(dynamics, portfolio.horizon());
  if (job.method.control_means == ControlMeans::model) return reduction;
  if (job.method.composition == Composition::bernoulli) return {.conditioning = true};
  // A call by parity needs the scheme's forward in every term.
  reduction.parity = std::isfinite(scheme.spot(portfolio.horizon(), portfolio.horizon()));
  if (!run.options().method.n && job.method.nu > 1) reduction.parity = false;
  const auto cost = static_cast<double>(5 * job.grid.total_steps());
  for (const TermKind kind : terms_of_order(*job.method.nu)) {
    if (expectations_cost(job, kind) > affordable_expectations(run, cost)) reduction.parity = false;
  }
  return reduction;
}

double transform_accuracy(const Run& run, const Portfolio& portfolio) {
  double amplification = 0;
  for (const Combination& combination : portfolio.combinations()) {
    double sum = 0;
    for (const double weight : combination.weights) sum += std::abs(weight);
    amplification = std::max(amplification, sum);
  }
  const bool solved = portfolio.continuous() || portfolio.dynamics().factors[0].kernel;
  const auto& paths = run.options().paths;
  const double error = paths ? 0.01 * run.spot() / static_cast<double>(*paths) : run.tol() / 100;
  return std::clamp(error / (run.spot() * amplification), solved ? 1e-9 : 1e-13, 1e-6);
}

void warn_of_heavy_tails(const Run& run, const Portfolio& portfolio) {
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    const Profile& profile = portfolio.profile(c);
    if (!profile.unbounded) continue;
    const ModelLaw law(portfolio.dynamics(), rough_accuracy);
    const LogTransform transform = law.transform(log_spot(profile.maturity, profile.maturity));
    if ((transform(2) - 2.0 * transform(1) + transform(0)).real() < 6) continue;
    run.warn(
        "this payoff grows with the spot, whose variance is huge or infinite under this model: "
        "the interval may be too narrow");
    return;
  }
}

}  // namespace heston_rg::detail

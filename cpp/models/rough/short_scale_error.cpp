#include "models/rough/short_scale_error.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engines/monte_carlo/errors/reachable.hpp"
#include "models/rough/kernel_error.hpp"
#include "models/rough/kernel_fit.hpp"
#include "models/rough/kernel_source.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// A probe prices the contract under two kernels. Each standard error may be this share of the
// tolerance, and the probe ends by this share of max_seconds, which includes earlier probes.
constexpr double short_probe_error_share = 0.25;
constexpr double short_probe_time_share = 0.35;
// Beyond so many nodes, the fastest is too fast for the probe's steps.
constexpr int resolved_nodes = 4;
// A safety factor: the error is proportional to the missed share only for a polynomial payoff.
constexpr double nonlinearity = 1.5;

/// The variance of the integral of V over a window, up to a factor. With G the kernel's integral, a
/// shock at a lag u before the window's end adds G(u) - G(u - window). The squares are integrated
/// by the midpoint rule in log u.
template <class Integral>
double variance_of_window(const Integral& integral, const ShortScale& scale) {
  constexpr int lags = 256;
  const double shortest_lag = scale.window / 100;
  double sum = 0;
  for (int i = 0; i < lags; ++i) {
    const double lag = shortest_lag * std::pow(scale.time / shortest_lag, (i + 0.5) / lags);
    sum += lag * std::pow(integral(lag) - integral(std::max(lag - scale.window, 0.0)), 2);
  }
  return sum;
}

}  // namespace

ShortScaleError::ShortScaleError(const RunSetup& setup, Scheduler& scheduler, int n)
    : hurst_(*square_root_of(setup.valuation->process()).factors[0].hurst),
      horizon_(setup.valuation->horizon()) {
  const Valuation& valuation = *setup.valuation;
  std::vector<std::optional<ShortScale>> by_contract(valuation.contracts());
  for (std::size_t c = 0; c < by_contract.size(); ++c) {
    by_contract[c] = short_scale_of(valuation.payoff(c).terms(), valuation.process(),
                                    long_period_share * horizon_);
  }
  for (const Output& output : valuation.outputs()) scales_.push_back(by_contract[output.contract]);
  sensitivities_.resize(scales_.size());

  // More nodes add to a short return's skew, so that probe adds nodes. What they add to the
  // variance of V is partly taken from slower nodes, so the probe for it halves sigma^2 instead.
  for (const bool is_variance : {false, true}) {
    const auto is_probed = [&](const auto& scale) {
      return scale && scale->is_variance == is_variance;
    };
    if (std::ranges::none_of(scales_, is_probed)) continue;
    std::vector<double> errors =
        reachable_tolerances(setup.goal, Sample(setup.fit(1, n)).statistics(), setup.bump_errors);
    for (std::size_t o = 0; o < errors.size(); ++o)
      errors[o] *= is_probed(scales_[o]) ? short_probe_error_share : HUGE_VAL;
    RunSetup other = with_nodes(setup, is_variance ? 1 : resolved_nodes);
    if (is_variance) {
      ValuationSpec spec = other.spec;
      spec.sigma_share = 1 / std::numbers::sqrt2;
      other = with_model_expectations(with_spec(std::move(other), spec), false);
    }
    const std::vector<double> changes =
        changes_between(other, with_nodes(setup, 1), scheduler, n, errors, short_probe_time_share);
    for (std::size_t o = 0; o < changes.size(); ++o) {
      if (!is_probed(scales_[o])) continue;
      const double missed = missed_share(*scales_[o], 1);
      const double contrast =
          is_variance ? (1 - missed) / 2 : missed - missed_share(*scales_[o], resolved_nodes);
      if (contrast != 0) sensitivities_[o] = nonlinearity * changes[o] / std::abs(contrast);
    }
  }
}

/// The share of the rough model's short-time behaviour that a kernel of so many nodes misses. By
/// Ito's isometry the variance of V is proportional to the integral of K(t)^2. To first order in
/// sigma, the skew of a return over a time h is proportional to the integral of K(t) (h - t).
double ShortScaleError::missed_share(const ShortScale& scale, int nodes) const {
  const auto [rates, weights] = fit_kernel(hurst_, horizon_, nodes);
  const double alpha = hurst_ + 0.5;
  double fitted = 0;
  if (scale.window > 0) {
    const auto fitted_integral = [&, &x = rates, &w = weights](double time) {
      double sum = 0;
      for (std::size_t j = 0; j < x.size(); ++j) sum += w[j] * psi(x[j], time);
      return sum;
    };
    const auto rough_integral = [&](double t) {
      return std::pow(t, alpha) / std::tgamma(alpha + 1);
    };
    return 1 -
           variance_of_window(fitted_integral, scale) / variance_of_window(rough_integral, scale);
  }
  if (scale.is_variance) {
    for (std::size_t j = 0; j < rates.size(); ++j) {
      for (std::size_t k = 0; k < rates.size(); ++k)
        fitted += weights[j] * weights[k] * psi(rates[j] + rates[k], scale.time);
    }
    return 1 -
           fitted * 2 * hurst_ * std::pow(std::tgamma(alpha), 2) / std::pow(scale.time, 2 * hurst_);
  }
  for (std::size_t j = 0; j < rates.size(); ++j) {
    const double x = rates[j] * scale.time;
    fitted += weights[j] * (x < 1e-4 ? 0.5 : (x + std::expm1(-x)) / (x * x));
  }
  return 1 - fitted * std::tgamma(alpha + 2) / std::pow(scale.time, alpha - 1);
}

bool ShortScaleError::is_felt() const {
  return std::ranges::any_of(scales_, [](const auto& scale) { return scale.has_value(); });
}

double ShortScaleError::of(std::size_t output, int nodes) const {
  // The missed share may cross 0 by chance, so take the largest over this many nodes or more.
  double missed = 0;
  for (int more = nodes; scales_[output] && more <= max_fitted_nodes; ++more)
    missed = std::max(missed, std::abs(missed_share(*scales_[output], more)));
  return sensitivities_[output] * missed;
}

}  // namespace heston_rg::detail

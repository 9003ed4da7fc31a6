#include <numeric>
#include <stdexcept>

#include "heston_rg/limits.hpp"
#include "heston_rg/models.hpp"
#include "models/correlation.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace {

using detail::check_between;
using detail::check_count;
using detail::refuse;
using detail::show;

constexpr double max_variance = 100;
constexpr double max_kappa = 1e4;
constexpr double max_sigma = 100;
constexpr double max_rate = 2;
constexpr double max_intensity = 1e4;
constexpr double max_eta = 1e8;

void check_each(const std::string& name, const std::vector<double>& values, double low,
                double high) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    check_between(name + "[" + std::to_string(i) + "]", values[i], low, high);
  }
}

void check_length(const std::string& name, const std::vector<double>& values, std::size_t length,
                  const std::string& rule) {
  if (values.size() == length) return;
  refuse(name, "a list of " + std::to_string(length) + " entries (" + rule + ")",
         std::to_string(values.size()));
}

void check_parameter(const std::string& name, const Parameter& parameter, double low, double high) {
  if (const auto* piecewise = std::get_if<Piecewise>(&parameter)) {
    validate(*piecewise);
    check_each(name + ".values", piecewise->values, low, high);
  } else {
    check_between(name, std::get<double>(parameter), low, high);
  }
}

template <class RateOrDividend>
void check_rate(const std::string& name, const RateOrDividend& rate) {
  std::visit(
      [&](const auto& value) {
        if constexpr (std::is_same_v<decltype(value), const double&>) {
          check_between(name, value, -max_rate, max_rate);
        } else {
          validate(value);
        }
      },
      rate);
}

void check_jumps(const Jumps& jumps) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) validate(*normal);
  if (const auto* kou = std::get_if<DoubleExponentialJumps>(&jumps)) validate(*kou);
}

void check_variance(const Heston& model) {
  check_jumps(model.jumps);
  Factor factor{model.v0, model.kappa, model.theta, model.sigma, model.rho};
  if (model.a) {
    check_between("a", *model.a, 0, max_kappa * max_variance);
    check_parameter("b", model.kappa, -10, max_kappa);
    const auto* theta = std::get_if<double>(&model.theta);
    if (theta == nullptr || *theta != 0) {
      refuse("theta", "0 when a is given", theta == nullptr ? "a Piecewise" : show(*theta));
    }
    factor.kappa = 0.0;
  }
  validate(factor);
}

void check_variance(const MultiHeston& model) {
  check_jumps(model.jumps);
  check_count("factors", model.factors.size(), 1, limits::factors);
  for (const Factor& factor : model.factors) validate(factor);
}

void check_variance(const RoughHeston& model) {
  validate(Factor{model.v0, model.kappa, model.theta, model.sigma, model.rho});
  if (model.hurst.has_value() == model.kernel.has_value()) {
    refuse("exactly one of hurst and kernel", "given", model.hurst ? "both" : "neither");
  }
  if (model.hurst) detail::check_positive("hurst", *model.hurst, 0.5);
  if (model.kernel) validate(*model.kernel);
}

template <class OneAsset>
void check_model(const OneAsset& model) {
  check_between("spot", model.spot, detail::min_amount, detail::max_amount);
  check_variance(model);
  check_rate("rate", model.rate);
  check_rate("dividend", model.dividend);
  validate(model.cash_dividends);
}

void check_shared_rate(const std::string& name, const Rate& rate, const Rate& first) {
  if (std::holds_alternative<CIRRate>(rate)) refuse(name, "a number or a Curve", "a CIRRate");
  const auto text = [](const Rate& one) {
    return std::holds_alternative<double>(one) ? show(std::get<double>(one)) : "a Curve";
  };
  const auto* curve = std::get_if<Curve>(&rate);
  const auto* other = std::get_if<Curve>(&first);
  const bool are_curves = curve != nullptr && other != nullptr;
  if (are_curves ? curve->times == other->times && curve->zero_rates == other->zero_rates
                 : text(rate) == text(first))
    return;
  refuse(name, "that of assets[0] (" + text(first) + ")",
         are_curves ? "another Curve" : text(rate));
}

void check_model(const MultiAsset& model) {
  check_count("assets", model.assets.size(), 1, limits::assets);
  for (std::size_t i = 0; i < model.assets.size(); ++i) {
    const std::string prefix = "assets[" + std::to_string(i) + "]";
    try {
      check_model(model.assets[i]);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(prefix + ": " + error.what());
    }
    check_shared_rate(prefix + ".rate", model.assets[i].rate, model.assets[0].rate);
  }
  detail::check_correlations(model);
}

}  // namespace

Kernel Kernel::paper() {
  return {.nodes = {0.08399474, 5.64850577, 118.00624702},
          .weights = {0.80386099, 1.60786461, 8.80775525}};
}

void validate(const Piecewise& piecewise) {
  detail::check_dates("breaks", piecewise.breaks, detail::max_years);
  if (!piecewise.breaks.empty()) {
    detail::check_positive("breaks[0]", piecewise.breaks[0], detail::max_years);
  }
  check_length("values", piecewise.values, piecewise.breaks.size() + 1, "one more than breaks");
  check_each("values", piecewise.values, -max_kappa, max_kappa);
}

void validate(const Curve& curve) {
  check_count("times", curve.times.size(), 1, limits::dates);
  detail::check_dates("times", curve.times, detail::max_years);
  check_length("zero_rates", curve.zero_rates, curve.times.size(), "one for each of times");
  check_each("zero_rates", curve.zero_rates, -max_rate, max_rate);
}

void validate(const CIRRate& rate) {
  check_between("r0", rate.r0, 0, max_rate);
  check_between("kappa", rate.kappa, 0, max_kappa);
  check_between("theta", rate.theta, 0, max_rate);
  check_between("sigma", rate.sigma, 0, max_sigma);
}

void validate(const NormalJumps& jumps) {
  check_between("intensity", jumps.intensity, 0, max_intensity);
  check_between("mean", jumps.mean, -10, 10);
  check_between("std", jumps.std, 0, 5);
}

void validate(const DoubleExponentialJumps& jumps) {
  check_between("intensity", jumps.intensity, 0, max_intensity);
  check_between("p_up", jumps.p_up, 0, 1);
  const bool has_mean = jumps.eta_up > 1 && jumps.eta_up <= max_eta;
  if (!has_mean) {
    refuse("eta_up", "above 1 (or the spot has no mean) and at most " + show(max_eta),
           show(jumps.eta_up));
  }
  check_between("eta_down", jumps.eta_down, 1e-3, max_eta);
}

void validate(const Kernel& kernel) {
  check_count("nodes", kernel.nodes.size(), 1, limits::kernel_nodes);
  check_length("weights", kernel.weights, kernel.nodes.size(), "one for each of nodes");
  check_each("nodes", kernel.nodes, 0, 1e12);
  check_each("weights", kernel.weights, 0, 1e6);
  check_between("the sum of weights",
                std::accumulate(kernel.weights.begin(), kernel.weights.end(), 0.0), 1e-6, 1e7);
}

void validate(const CashDividends& dividends) {
  check_count("times", dividends.times.size(), 0, limits::dates);
  detail::check_dates("times", dividends.times, detail::max_years);
  if (!dividends.times.empty() && dividends.times[0] < detail::min_years) {
    refuse("times[0]", "after today (take today's dividend off the spot)",
           show(dividends.times[0]));
  }
  check_length("amounts", dividends.amounts, dividends.times.size(), "one for each of times");
  check_each("amounts", dividends.amounts, 0, detail::max_amount);
}

void validate(const Factor& factor) {
  check_between("v0", factor.v0, 0, max_variance);
  check_parameter("kappa", factor.kappa, 0, max_kappa);
  check_parameter("theta", factor.theta, 0, max_variance);
  check_parameter("sigma", factor.sigma, 0, max_sigma);
  check_parameter("rho", factor.rho, -1, 1);
}

void validate(const AnyModel& model) {
  std::visit([](const auto& own) { check_model(own); }, model);
}

}  // namespace heston_rg

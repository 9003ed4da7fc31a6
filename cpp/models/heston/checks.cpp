#include "models/heston/checks.hpp"

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

constexpr double max_variance = 100;
constexpr double max_kappa = 1e4;
constexpr double max_sigma = 100;
constexpr double max_intensity = 1e4;
constexpr double max_eta = 1e8;

void check_parameter(Checks& checks, const std::string& name, const Parameter& parameter,
                     double low, double high) {
  if (const auto* piecewise = std::get_if<Piecewise>(&parameter)) {
    check(checks, *piecewise);
    checks.each_between(name + ".values", piecewise->values, low, high);
  } else {
    checks.between(name, std::get<double>(parameter), low, high);
  }
}

template <class RateOrDividend>
void check_rate(Checks& checks, const std::string& name, const RateOrDividend& rate) {
  std::visit(
      [&](const auto& value) {
        if constexpr (std::is_same_v<decltype(value), const double&>) {
          checks.between(name, value, -max_rate, max_rate);
        } else {
          check(checks, value);
        }
      },
      rate);
}

void check_jumps(Checks& checks, const Jumps& jumps) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) check(checks, *normal);
  if (const auto* kou = std::get_if<DoubleExponentialJumps>(&jumps)) check(checks, *kou);
}

}  // namespace

void check(Checks& checks, const Piecewise& piecewise) {
  checks.dates("breaks", piecewise.breaks, max_years);
  if (!piecewise.breaks.empty()) checks.positive("breaks[0]", piecewise.breaks[0], max_years);
  checks.length("values", piecewise.values.size(), piecewise.breaks.size() + 1,
                "one more than breaks");
  checks.each_between("values", piecewise.values, -max_kappa, max_kappa);
}

void check(Checks& checks, const CIRRate& rate) {
  checks.between("r0", rate.r0, 0, max_rate);
  checks.between("kappa", rate.kappa, 0, max_kappa);
  checks.between("theta", rate.theta, 0, max_rate);
  checks.between("sigma", rate.sigma, 0, max_sigma);
}

void check(Checks& checks, const NormalJumps& jumps) {
  checks.between("intensity", jumps.intensity, 0, max_intensity);
  checks.between("mean", jumps.mean, -10, 10);
  checks.between("std", jumps.std, 0, 5);
}

void check(Checks& checks, const DoubleExponentialJumps& jumps) {
  checks.between("intensity", jumps.intensity, 0, max_intensity);
  checks.between("p_up", jumps.p_up, 0, 1);
  const bool has_mean = jumps.eta_up > 1 && jumps.eta_up <= max_eta;
  if (!has_mean) {
    checks.refuse("eta_up", "above 1 (or the spot has no mean) and at most " + show(max_eta),
                  show(jumps.eta_up));
  }
  checks.between("eta_down", jumps.eta_down, 1e-3, max_eta);
}

void check(Checks& checks, const Factor& factor) {
  checks.between("v0", factor.v0, 0, max_variance);
  check_parameter(checks, "kappa", factor.kappa, 0, max_kappa);
  check_parameter(checks, "theta", factor.theta, 0, max_variance);
  check_parameter(checks, "sigma", factor.sigma, 0, max_sigma);
  check_parameter(checks, "rho", factor.rho, -1, 1);
}

void check(Checks& checks, const Heston& model) {
  check_market(checks, model.spot, model.rate, model.dividend, model.cash_dividends);
  check_jumps(checks, model.jumps);
  Factor factor{model.v0, model.kappa, model.theta, model.sigma, model.rho};
  if (model.a) {
    checks.between("a", *model.a, 0, max_kappa * max_variance);
    check_parameter(checks, "b", model.kappa, -10, max_kappa);
    const auto* theta = std::get_if<double>(&model.theta);
    if (theta == nullptr || *theta != 0) {
      checks.refuse("theta", "0 when a is given", theta == nullptr ? "a Piecewise" : show(*theta));
    }
    factor.kappa = 0.0;
  }
  check(checks, factor);
}

void check(Checks& checks, const MultiHeston& model) {
  check_market(checks, model.spot, model.rate, model.dividend, model.cash_dividends);
  check_jumps(checks, model.jumps);
  checks.count("factors", model.factors.size(), 1, limits::factors);
  for (const Factor& factor : model.factors) check(checks, factor);
}

void check_market(Checks& checks, double spot, const Rate& rate, const Dividend& dividend,
                  const CashDividends& cash_dividends) {
  checks.between("spot", spot, min_amount, max_amount);
  check_rate(checks, "rate", rate);
  check_rate(checks, "dividend", dividend);
  check(checks, cash_dividends);
}

}  // namespace heston_rg::detail

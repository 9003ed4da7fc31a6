// The names of the parameters of Heston and MultiHeston, and how they become square-root factors.
#pragma once

#include <algorithm>

#include "process/parameters.hpp"
#include "process/process.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

template <class Variance>
void add_factor(Variance& factor, const std::string& prefix, Scales scales, Handles& handles) {
  handles.push_back(handle_of(prefix + "v0", factor.v0, scales.variance / 2));
  handles.push_back(handle_of(prefix + "kappa", factor.kappa, 1 / scales.horizon));
  handles.push_back(handle_of(prefix + "theta", factor.theta, scales.variance / 2));
  handles.push_back(handle_of(prefix + "sigma", factor.sigma, 0.2));
  handles.push_back(handle_of(prefix + "rho", factor.rho, 0.4, 0.4));
}

/// Adds handles for the rate, the dividend yield and the cash dividends. The assets of a MultiAsset
/// share one rate, so they leave it out.
template <class OneAsset>
void add_market(OneAsset& asset, Scales scales, Handles& handles, bool with_rate = true) {
  if (with_rate) add_curve("rate", asset.rate, scales, handles);
  if (auto* rate = std::get_if<CIRRate>(&asset.rate)) {
    handles.push_back(handle_of("rate.r0", rate->r0, 0.05));
    handles.push_back(handle_of("rate.kappa", rate->kappa, 1 / scales.horizon));
    handles.push_back(handle_of("rate.theta", rate->theta, 0.05));
    handles.push_back(handle_of("rate.sigma", rate->sigma, 0.1));
  }
  add_curve("dividend", asset.dividend, scales, handles);
  if (asset.cash_dividends.amounts.empty()) return;
  const double move = asset.spot * std::clamp(scales.rate * scales.horizon, least_move, 1.0);
  handles.push_back(
      list_handle("cash_dividends.amounts", asset.cash_dividends.amounts, move, move));
}

Handles handles_of(Heston& model, Scales scales, bool with_rate = true);
Handles handles_of(MultiHeston& model, Scales scales, bool with_rate = true);

/// The value of a parameter just before a time.
double value_before(const Parameter& parameter, double end);

/// If `a` is given, the variance drifts at a - kappa V as in the paper, and theta is ignored.
SquareRoot square_root(const Factor& factor, std::optional<double> a = {});
/// Empty for a deterministic rate.
std::optional<SquareRoot> random_rate_of(const Rate& rate);

SquareRootModel coefficients_of(const Heston& model);
SquareRootModel coefficients_of(const MultiHeston& model);

}  // namespace heston_rg::detail

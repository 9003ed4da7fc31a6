#include "models/heston/parameters.hpp"

#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

// A smaller sigma is taken as 0. There (Y - E[Y]) / sigma would be rounding noise, and sigma moves
// no price by as much as 1e-9 of the spot.
constexpr double least_sigma = 1e-9;

void add_jumps(Jumps& jumps, Scales scales, Handles& handles) {
  if (auto* normal = std::get_if<NormalJumps>(&jumps)) {
    handles.push_back(handle_of("jumps.intensity", normal->intensity, 1 / scales.horizon));
    handles.push_back(handle_of("jumps.mean", normal->mean, 0.1, 0.3));
    handles.push_back(handle_of("jumps.std", normal->std, 0.1, 0.3));
  }
  if (auto* kou = std::get_if<DoubleExponentialJumps>(&jumps)) {
    handles.push_back(handle_of("jumps.intensity", kou->intensity, 1 / scales.horizon));
    handles.push_back(handle_of("jumps.p_up", kou->p_up, 0.5));
    handles.push_back(handle_of("jumps.eta_up", kou->eta_up, 0, kou->eta_up - 1));
    handles.push_back(handle_of("jumps.eta_down", kou->eta_down, 0));
  }
}

Jumps jumps_if_any(const Jumps& jumps) { return jump_intensity(jumps) > 0 ? jumps : Jumps(); }

}  // namespace

Handles handles_of(Heston& model, Scales scales, bool with_rate) {
  Handles handles{handle_of("spot", model.spot, 0)};
  add_factor(model, "", scales, handles);
  if (model.a) {
    std::ranges::find(handles, "kappa", &Handle::name)->name = std::string("b");
    *std::ranges::find(handles, "theta", &Handle::name) =
        handle_of("a", *model.a, scales.variance / scales.horizon);
  }
  add_jumps(model.jumps, scales, handles);
  add_market(model, scales, handles, with_rate);
  return handles;
}

Handles handles_of(MultiHeston& model, Scales scales, bool with_rate) {
  Handles handles{handle_of("spot", model.spot, 0)};
  for (std::size_t i = 0; i < model.factors.size(); ++i) {
    add_factor(model.factors[i], "factors[" + std::to_string(i) + "].", scales, handles);
  }
  add_jumps(model.jumps, scales, handles);
  add_market(model, scales, handles, with_rate);
  return handles;
}

double value_before(const Parameter& parameter, double end) {
  const auto* piecewise = std::get_if<Piecewise>(&parameter);
  if (piecewise == nullptr) return std::get<double>(parameter);
  const auto index = std::ranges::lower_bound(piecewise->breaks, end) - piecewise->breaks.begin();
  return piecewise->values[static_cast<std::size_t>(index)];
}

SquareRoot square_root(const Factor& factor, std::optional<double> a) {
  std::vector<double> ends{infinity};
  for (const Parameter* parameter : {&factor.kappa, &factor.theta, &factor.sigma, &factor.rho}) {
    if (const auto* piecewise = std::get_if<Piecewise>(parameter)) {
      ends.insert(ends.end(), piecewise->breaks.begin(), piecewise->breaks.end());
    }
  }
  std::ranges::sort(ends);
  ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
  SquareRoot process{.start = factor.v0};
  for (const double end : ends) {
    const double b = value_before(factor.kappa, end);
    const double sigma = value_before(factor.sigma, end);
    const bool random = sigma >= least_sigma;
    process.pieces.push_back({.end = end,
                              .a = a.value_or(b * value_before(factor.theta, end)),
                              .b = b,
                              .sigma = random ? sigma : 0,
                              .rho = random ? value_before(factor.rho, end) : 0});
  }
  return process;
}

std::optional<SquareRoot> random_rate_of(const Rate& rate) {
  const auto* cir = std::get_if<CIRRate>(&rate);
  if (cir == nullptr) return std::nullopt;
  return square_root({cir->r0, cir->kappa, cir->theta, cir->sigma, 0.0});
}

SquareRootModel coefficients_of(const Heston& model) {
  return {market_of(model),
          {square_root({model.v0, model.kappa, model.theta, model.sigma, model.rho}, model.a)},
          random_rate_of(model.rate),
          jumps_if_any(model.jumps)};
}

SquareRootModel coefficients_of(const MultiHeston& model) {
  SquareRootModel coefficients{
      market_of(model), {}, random_rate_of(model.rate), jumps_if_any(model.jumps)};
  for (const Factor& factor : model.factors) coefficients.factors.push_back(square_root(factor));
  return coefficients;
}

}  // namespace heston_rg::detail

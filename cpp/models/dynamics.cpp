#include "models/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "models/correlation.hpp"
#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

// Below this, (Y - mean) / sigma is rounding noise, and sigma moves no price by 1e-9 of the spot.
constexpr double least_sigma = 1e-9;

SquareRoot square_root(const Factor& factor, std::optional<double> a = {}) {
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

std::vector<SquareRoot> factors_of(const Heston& model) {
  return {square_root({model.v0, model.kappa, model.theta, model.sigma, model.rho}, model.a)};
}

std::vector<SquareRoot> factors_of(const MultiHeston& model) {
  std::vector<SquareRoot> factors;
  factors.reserve(model.factors.size());
  for (const Factor& factor : model.factors) factors.push_back(square_root(factor));
  return factors;
}

std::vector<SquareRoot> factors_of(const RoughHeston& model) {
  SquareRoot factor = square_root({model.v0, model.kappa, model.theta, model.sigma, model.rho});
  factor.kernel = model.kernel;
  if (model.hurst && *model.hurst < 0.5) factor.hurst = model.hurst;
  return {factor};
}

template <class RateOrDividend>
ForwardCurve forward_curve(const RateOrDividend& rate) {
  if (const auto* flat = std::get_if<double>(&rate)) return {.forwards = {*flat}};
  const auto* curve = std::get_if<Curve>(&rate);
  if (curve == nullptr) return {};
  ForwardCurve result{.forwards = {}};
  double time = 0;
  double integral = 0;
  for (std::size_t i = 0; i < curve->times.size(); ++i) {
    if (curve->times[i] == 0) continue;
    const double next = curve->times[i] * curve->zero_rates[i];
    result.forwards.push_back((next - integral) / (curve->times[i] - time));
    if (i + 1 < curve->times.size()) result.ends.push_back(curve->times[i]);
    time = curve->times[i];
    integral = next;
  }
  if (result.forwards.empty()) result.forwards = curve->zero_rates;
  return result;
}

template <class OneAsset>
Dynamics dynamics_of(const OneAsset& model) {
  Dynamics dynamics{.spot = model.spot,
                    .factors = factors_of(model),
                    .rate = forward_curve(model.rate),
                    .dividend = forward_curve(model.dividend),
                    .cash_dividends = model.cash_dividends};
  if (const auto* cir = std::get_if<CIRRate>(&model.rate)) {
    dynamics.random_rate = square_root({cir->r0, cir->kappa, cir->theta, cir->sigma, 0.0});
  }
  if constexpr (requires { model.jumps; }) {
    if (jump_intensity(model.jumps) > 0) dynamics.jumps = model.jumps;
  }
  return dynamics;
}

Dynamics dynamics_of(const MultiAsset& model) {
  std::vector<Dynamics> assets;
  assets.reserve(model.assets.size());
  for (const Heston& asset : model.assets) assets.push_back(dynamics_of(asset));
  Dynamics dynamics = *std::ranges::max_element(
      assets, {}, [](const Dynamics& one) { return one.typical_variance(1); });
  dynamics.mixings = mixings_of(model, assets);
  dynamics.assets = std::move(assets);
  return dynamics;
}

}  // namespace

double value_before(const Parameter& parameter, double end) {
  const auto* piecewise = std::get_if<Piecewise>(&parameter);
  if (piecewise == nullptr) return std::get<double>(parameter);
  const auto index = std::ranges::lower_bound(piecewise->breaks, end) - piecewise->breaks.begin();
  return piecewise->values[static_cast<std::size_t>(index)];
}

const Piece& SquareRoot::piece_at(double t) const {
  return *std::ranges::upper_bound(pieces, t, {}, &Piece::end);
}

double ForwardCurve::integral(double t) const {
  double sum = 0;
  double from = 0;
  std::size_t i = 0;
  for (; i < ends.size() && ends[i] < t; ++i) {
    sum += forwards[i] * (ends[i] - from);
    from = ends[i];
  }
  return sum + forwards[i] * (t - from);
}

std::size_t Dynamics::mixing_at(double t) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(mixings, t, {}, &Mixing::end) -
                                  mixings.begin());
}

double Dynamics::correlation(std::size_t i, std::size_t j) const {
  const double* root = mixings[0].spot_root.data();
  const std::size_t n = assets.size();
  return std::inner_product(root + i * n, root + (i + 1) * n, root + j * n, 0.0);
}

double Dynamics::log_forward(double t) const {
  return std::log(spot) + rate.integral(t) - dividend.integral(t);
}

std::vector<double> Dynamics::breaks(double horizon) const {
  std::vector<double> result;
  for (const Dynamics& one : each_asset()) {
    for (const SquareRoot& factor : one.factors) {
      for (const Piece& piece : factor.pieces) {
        if (piece.end < horizon) result.push_back(piece.end);
      }
    }
  }
  return result;
}

double Dynamics::typical_variance(double t) const {
  double sum = jump_intensity(jumps) * mean_square_jump(jumps) * t;
  for (const SquareRoot& factor : factors) {
    double mean = factor.start;
    double from = 0;
    for (const Piece& piece : factor.pieces) {
      const double h = std::min(piece.end, t) - from;
      if (h <= 0) break;
      const double decayed = psi(piece.b, h);
      const double inflow = std::abs(piece.b * h) < 1e-6 ? h * h / 2 : (h - decayed) / piece.b;
      sum += mean * decayed + piece.a * inflow;
      mean += (piece.a - piece.b * mean) * decayed;
      from = piece.end;
    }
  }
  return sum;
}

Dynamics make_dynamics(const AnyModel& model) {
  validate(model);
  return std::visit([](const auto& own) { return dynamics_of(own); }, model);
}

Dynamics without_hurst(Dynamics dynamics) {
  for (SquareRoot& factor : dynamics.factors) factor.hurst.reset();
  return dynamics;
}

double typical_move(const Dynamics& dynamics, double date) {
  double variance = std::max(dynamics.typical_variance(date), mean_square_jump(dynamics.jumps));
  if (dynamics.random_rate) {
    const Piece& rate = dynamics.random_rate->pieces[0];
    const double level = dynamics.random_rate->start + rate.a * psi(rate.b, date);
    variance += level * date * std::pow(rate.sigma * psi(rate.b, date), 2) / 3;
  }
  return std::sqrt(variance);
}

double variance_slope(const Dynamics& dynamics, double time) {
  double weighted = 0;
  double total = 0;
  for (const SquareRoot& factor : dynamics.factors) {
    if (factor.kernel) return 0;
    const Piece& piece = factor.piece_at(time);
    const double level = factor.start * std::exp(-piece.b * time) + piece.a * psi(piece.b, time);
    weighted += level * piece.rho * piece.sigma;
    total += level;
  }
  return total > 0 ? weighted / total : 0;
}

double psi(double b, double h) { return std::abs(b * h) < 1e-200 ? h : -std::expm1(-b * h) / b; }

double jump_intensity(const Jumps& jumps) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) return normal->intensity;
  const auto* kou = std::get_if<DoubleExponentialJumps>(&jumps);
  return kou == nullptr ? 0 : kou->intensity;
}

bool has_jumps(const Dynamics& dynamics) {
  return std::ranges::any_of(dynamics.each_asset(),
                             [](const Dynamics& asset) { return jump_intensity(asset.jumps) > 0; });
}

double mean_square_jump(const Jumps& jumps) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) {
    return normal->mean * normal->mean + normal->std * normal->std;
  }
  const auto* kou = std::get_if<DoubleExponentialJumps>(&jumps);
  if (kou == nullptr) return 0;
  return 2 * kou->p_up / (kou->eta_up * kou->eta_up) +
         2 * (1 - kou->p_up) / (kou->eta_down * kou->eta_down);
}

Complex jump_transform(const Jumps& jumps, Complex z) {
  if (const auto* normal = std::get_if<NormalJumps>(&jumps)) {
    return std::exp(z * (normal->mean + 0.5 * normal->std * normal->std * z));
  }
  const auto& kou = std::get<DoubleExponentialJumps>(jumps);
  Complex sum = 0;
  if (kou.p_up > 0) {
    if (z.real() >= kou.eta_up) return infinity;
    sum += kou.p_up * kou.eta_up / (kou.eta_up - z);
  }
  if (kou.p_up < 1) {
    if (z.real() <= -kou.eta_down) return infinity;
    sum += (1 - kou.p_up) * kou.eta_down / (kou.eta_down + z);
  }
  return sum;
}

double jump_compensator(const Jumps& jumps) {
  const double intensity = jump_intensity(jumps);
  return intensity == 0 ? 0 : intensity * (jump_transform(jumps, 1).real() - 1);
}

Complex jump_exponent(const Jumps& jumps, Complex z) {
  const double intensity = jump_intensity(jumps);
  if (intensity == 0) return 0;
  return intensity * (jump_transform(jumps, z) - 1.0) - z * jump_compensator(jumps);
}

}  // namespace heston_rg::detail

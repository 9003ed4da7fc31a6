#include "engines/monte_carlo/greeks/stencils.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "engines/monte_carlo/greeks/bends.hpp"
#include "process/square_root.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// Dates closer than this share of the horizon count as one, as they do in a grid.
constexpr double same_date = 1e-13;
// Theta's step is at most a third of the time to the first date, so that no bump comes near it.
constexpr double steps_to_first_date = 3;
// A level closer to the spot than this share of it differs from it by rounding alone.
constexpr double same_level = 1e-13;
// Nearer to a kink than this share of the step, a central difference would be too short and noisy.
constexpr double kink_share = 0.1;
// From this share of the wide step down, the error of a skewed digital's gamma falls at order 4.
constexpr double smooth_step_share = 2.0 / 3;
constexpr double one_sided_reach = 3;  // A one-sided stencil spans this many steps.
// The shares of the wide step that are tried in turn near the edge of a parameter's range.
constexpr std::array<double, 3> edge_shrinks{1, 0.3, 0.01};

// A difference has its order only within the distance to the nearest pole of the spot's density. At
// this share of it, the error of order 4 still falls 5.5 times as the step halves.
constexpr double pole_share = 0.76;
// A floor on sqrt(1 - rho^2). At rho = -1 the pole is real, and no step would be short enough.
constexpr double least_own_noise = 0.1;
constexpr int pole_dates = 8;

/// The distance in the complex plane from the log of a level to the pole of the log spot's density.
/// Without a level, it is the distance from the real axis. The pole follows from the transform of
/// the log spot, which at high frequencies u goes as exp(-(v0 + a t) (sqrt(1 - rho^2) + i rho) u /
/// sigma).
double pole_distance(const SquareRootModel& model, double date, std::optional<double> level) {
  std::complex<double> pole = model.log_forward(date) - jump_compensator(model.jumps) * date;
  for (const SquareRoot& factor : model.factors) {
    double mass = factor.start;
    double from = 0;
    for (const Piece& piece : factor.pieces) {
      mass += piece.a * (std::min(piece.end, date) - from);
      if (piece.sigma == 0 && mass > 0) return HUGE_VAL;
      const double own = std::max(std::sqrt(1 - piece.rho * piece.rho), least_own_noise);
      if (mass > 0) pole += mass / piece.sigma * std::complex(-piece.rho, own);
      if (piece.end >= date) break;
      mass = 0;
      from = piece.end;
    }
  }
  if (pole.imag() == 0) return HUGE_VAL;
  return level ? std::abs(pole - std::log(*level)) : pole.imag();
}

/// The longest step, as a share of the spot, at which a difference of order 4 shows that order.
/// Only then can its truncation error be estimated by halving the step.
double longest_fourth_order_step(const Valuation& valuation) {
  const Profile& profile = valuation.profile(0);
  const double horizon = valuation.horizon();
  const SquareRootModel* model = valuation.process().square_root();
  double distance = HUGE_VAL;
  if (model == nullptr) return distance;
  if (profile.is_strip && !profile.can_jump && profile.levels.empty())
    distance = pole_distance(*model, horizon, std::nullopt);
  for (const SpotLevel& one : profile.levels) {
    for (int i = one.first_date > 0 ? 0 : 1; i <= pole_dates; ++i) {
      const double date = std::lerp(one.first_date, horizon, static_cast<double>(i) / pole_dates);
      distance = std::min(distance, pole_distance(*model, date, one.level));
    }
  }
  return std::max(pole_share * distance, wide_bump * least_move);
}

/// A price can bend sharply within the distance to a singular correlation matrix, so that distance
/// caps the scale of an input that moves a correlation. At a singular matrix a short fixed scale is
/// used, which makes the interval wide. A payoff that jumps gets no scale there, since its slope
/// has peaks at any distance.
std::optional<double> scale_near_singular(const Valuation& valuation, const Input& input,
                                          double scale) {
  const SquareRootModel& today = square_root_of(valuation.process());
  constexpr double probe = 1e-8;
  constexpr double scale_on_the_edge = 1e-3;
  const double least = least_eigenvalue(today);
  bool moves_roots = false;
  double fastest = 1;  // How fast the least eigenvalue moves with the input.
  for (const double shift : {probe, -probe}) {
    const auto process = valuation.process().shifted(input, shift);
    if (!process) continue;
    const SquareRootModel& moved = square_root_of(*process);
    moves_roots = moves_roots || !std::ranges::equal(today.mixings, moved.mixings, have_same_roots);
    fastest = std::max(fastest, std::abs(least_eigenvalue(moved) - least) / probe);
  }
  if (!moves_roots) return scale;
  if (least >= singular_eigenvalue) return std::min(scale, 2 * least / fastest);
  if (valuation.profile(0).can_jump || valuation.profile(0).knocks) return std::nullopt;
  return std::min(scale, scale_on_the_edge);
}

double first_after_today(const std::vector<double>& dates) {
  return *std::ranges::upper_bound(dates, same_date * dates.back());
}

}  // namespace

Derivative by_spot(const Valuation& valuation, const Program& program, std::size_t asset) {
  const Process& process = valuation.process().asset(asset);
  const double move = std::sqrt(process.typical_variance(valuation.horizon()));
  Derivative delta{.input = {.names = {"spot"}, .asset = asset},
                   .scale = process.spot() * std::clamp(move, least_move, 1.0)};
  delta.step = wide_bump * delta.scale;
  std::vector<SpotLevel> levels = valuation.profile(0).levels;
  std::erase_if(levels, [&](const SpotLevel& one) { return one.asset != asset; });
  const auto distance = [&](const SpotLevel& one) { return std::abs(process.spot() - one.level); };
  // A level that is watched today leaves a kink, which no difference may span.
  double nearest = kink_share * delta.step;
  for (const SpotLevel& one : levels) {
    if (one.first_date > 0 || distance(one) >= nearest) continue;
    nearest = distance(one);
    const bool on_it = nearest <= same_level * process.spot();
    delta.side = on_it ? one.side : (process.spot() > one.level ? 1 : -1);
  }
  // Paths that end near a level make a short difference noisy. One of order 4 can be twice as long,
  // and is still more accurate. A smoothed option gets a shorter one, since it has too little noise
  // to hide the truncation error that would go unmeasured at that length.
  const Profile& profile = valuation.profile(0);
  if (delta.side == 0 && !valuation.process().joint() &&
      (profile.is_strip || profile.can_jump || !levels.empty())) {
    delta.accuracy = 4;
    delta.step *= profile.is_strip && !profile.can_jump ? smooth_step_share : 2;
    delta.step = std::min(delta.step, process.spot() * longest_fourth_order_step(valuation));
  }
  // The price bends sharply near a level that is watched soon.
  const double reach = delta.side == 0 ? 1 : one_sided_reach;
  for (const SpotLevel& one : levels) {
    const double ahead = delta.side * (one.level - process.spot());
    const bool behind = delta.side != 0 && ahead <= same_level * process.spot();
    if (one.first_date == 0 && behind) continue;
    const double blur = blur_by(process, one.first_date);
    const double clear = blur == 0 && delta.accuracy == 4 ? distance(one) / 2 : distance(one);
    delta.step = std::min(delta.step, (clear + blur) / (2 * reach));
  }
  const double range = smooth_range(Access::sheet(program), valuation.process(), asset);
  delta.step = std::min(delta.step, range / (2 * reach));
  return delta;
}

Derivative by_both(Derivative first, const Derivative& second) {
  first.order = 2;
  if (first.input == second.input) return first;
  first.cross = {second.input.asset, second.step, second.side, second.scale,
                 second.input.is("volatility")};
  first.accuracy = 2;
  return first;
}

Derivative by_time(const Valuation& valuation) {
  double first = first_after_today(valuation.dates());
  for (std::size_t i = 0; i < valuation.process().asset_count(); ++i) {
    const Market& asset = valuation.process().asset(i).market();
    for (const ForwardCurve* curve : {&asset.rate, &asset.dividend}) {
      if (!curve->ends.empty()) first = std::min(first, curve->ends[0]);
    }
  }
  // A leverage has a kink in time today, so a difference has an error of first order.
  const double share = has_leverage(valuation.process()) ? wide_bump / 10 : wide_bump;
  return {.input = {{"time"}},
          .step = std::min(share * valuation.horizon(), first / steps_to_first_date),
          .scale = valuation.horizon()};
}

Derivative by_rate(const Valuation& valuation) {
  const double scale = valuation.process().rate_scale(valuation.horizon());
  return {.input = {{"rate"}}, .step = wide_bump * scale, .scale = scale};
}

Derivative by_volatility(const Valuation& valuation, std::size_t asset) {
  const auto volatility_until = [&](double date) {
    return std::max(std::sqrt(valuation.process().asset(asset).typical_variance(date) / date),
                    least_volatility);
  };
  const double scale = volatility_until(valuation.horizon());
  // What is fixed early depends on today's volatility, which may be far below the later one.
  return {
      .input = {.names = {"volatility"}, .asset = asset},
      .step = wide_bump * std::min(scale, volatility_until(first_after_today(valuation.dates()))),
      .scale = scale};
}

Derivative by_course(const Valuation& valuation, const Program& program, const Input& input) {
  Derivative derivative = input.is_like("spot")   ? by_spot(valuation, program, 0)
                          : input.is_like("rate") ? by_rate(valuation)
                                                  : by_volatility(valuation, 0);
  derivative.input = input;
  derivative.accuracy = 2;
  derivative.step = std::min({derivative.step, wide_bump * derivative.scale,
                              input.course->reach / (derivative.side == 0 ? 1 : one_sided_reach)});
  return derivative;
}

std::optional<Derivative> by_free_parameter(const Valuation& valuation, const Method& method,
                                            const Input& input) {
  const bool is_square_root = valuation.process().square_root() != nullptr;
  const bool needs_nv = is_square_root && std::ranges::count(method.scheme, Scheme::nv) > 0;
  const auto allowed = [&](double shift) {
    const auto process = valuation.process().shifted(input, shift);
    if (!process || !needs_nv) return process != nullptr;
    const std::vector<SquareRoot>& factors = square_root_of(*process).factors;
    for (std::size_t i = 0; i < factors.size(); ++i) {
      const bool is_nv = method.scheme[i % method.scheme.size()] == Scheme::nv;
      if (is_nv && !allows_nv(factors[i], valuation.horizon())) return false;
    }
    return true;
  };
  double scale = valuation.process().parameter_scale(input, valuation.horizon());
  if (is_square_root && valuation.process().joint()) {
    const std::optional<double> near = scale_near_singular(valuation, input, scale);
    if (!near) return std::nullopt;
    scale = *near;
  }
  for (const double shrink : edge_shrinks) {
    const double step = shrink * wide_bump * scale;
    if (allowed(step) && allowed(-step)) return Derivative{input, 1, step, 0, scale};
    if (shrink == 1) continue;
    for (const int side : {1, -1}) {
      if (allowed(3 * side * step)) return Derivative{input, 1, step, side, scale};
    }
  }
  return std::nullopt;
}

Derivative by_parameter(const Valuation& valuation, const Method& method, const Input& input) {
  if (auto derivative = by_free_parameter(valuation, method, input)) return std::move(*derivative);
  refuse("each of params", "free to move one way within its range",
         "'" + input.names[0] + "'" +
             (valuation.process().joint() ? ", which a singular correlation pins (multiply the "
                                            "entries off its diagonal by 0.99)"
                                          : ""));
}

}  // namespace heston_rg::detail

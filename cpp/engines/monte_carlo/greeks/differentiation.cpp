#include "engines/monte_carlo/greeks/differentiation.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/adjoints/tape_size.hpp"
#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "paper/discretisation.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// The degrees of freedom, 4 a / sigma^2, at which each kind of step can be swept. With fewer, the
// variance all but stays at 0 once it is there. With more, the exact step's slope in sigma is lost
// in the errors of its quantiles.
constexpr double least_exact_degrees = 1e-5;
constexpr double most_exact_degrees = 4000;
constexpr double least_nv_degrees = 1.001;
constexpr double least_matched_degrees = 1e-5;

// With a higher correlation the spot has too little noise of its own to smooth a jump, and the
// slope of that noise in the correlation has no bound.
constexpr double largest_rho = 0.995;
constexpr double least_variance = 1e-12;
// The likelihood ratio for p_up is one over the share of the rarer kind of jump. Below this share,
// too few paths would show it.
constexpr double least_jump_share = 0.02;

// Each strike takes a sweep of its own, while all strikes share the paths of a bump. With many
// strikes, bumps are therefore cheaper.
constexpr std::size_t most_swept_strikes = 64;
constexpr std::size_t strip_strikes_per_bump = 3;

// A direction differentiates the model's coefficients by a finite difference. These bound its step,
// as a share of the input's scale, and its relative error is the square of that share.
constexpr double longest_step = 1e-3;
constexpr double shortest_step = 2e-5;
constexpr double tol_share = 1e-3;  // The share of the tolerance that this error may take.
// A control may end on the first date. This keeps theta's step within a hundredth of that date.
constexpr double most_time_bumps_per_bend = 30;

template <class Test>
bool all_pieces(const SquareRoot& process, double horizon, Test test) {
  for (const Piece& piece : process.pieces) {
    if (!test(piece)) return false;
    if (piece.end >= horizon) break;
  }
  return true;
}

bool can_sweep_steps(const SquareRoot& process, double horizon, std::optional<Scheme> scheme) {
  const double least = least_degrees(process, horizon);
  if (scheme == Scheme::nv) return least >= least_nv_degrees;
  if (!scheme && least >= least_smooth_degrees) return true;
  return least >= least_exact_degrees && all_pieces(process, horizon, [&](const Piece& piece) {
           return piece.sigma == 0 || 4 * piece.a <= most_exact_degrees * piece.sigma *
                                                         piece.sigma * total_weight(process);
         });
}

bool can_sweep_steps(const Valuation& valuation, const Method& method) {
  const SquareRootModel& model = square_root_of(valuation.process());
  const std::vector<const SquareRoot*> processes = processes_of(model);
  if (model.joint()) {
    // The tape does not record how an asset's factors share its normals.
    return most_factors(model) == 1 &&
           std::ranges::all_of(processes, [&](const SquareRoot* process) {
             return least_degrees(*process, valuation.horizon()) >= least_matched_degrees;
           });
  }
  for (std::size_t i = 0; i < processes.size(); ++i) {
    std::optional<Scheme> scheme;
    if (!method.scheme.empty()) scheme = method.scheme[i % method.scheme.size()];
    const bool is_rate = i == model.factors.size();
    if (is_rate || (!scheme && method.quadrature == Quadrature::drawn)) scheme = Scheme::exact;
    if (!can_sweep_steps(*processes[i], valuation.horizon(), scheme)) return false;
  }
  return true;
}

/// Whether each asset has a factor that keeps its spot random at all times. A payoff whose jumps
/// are smoothed also needs some of that noise to be independent of the variance.
bool has_noise(const Valuation& valuation) {
  const double most_rho = valuation.profile(0).smooths_jumps ? largest_rho : 1;
  const auto is_noisy = [&](const SquareRoot& factor) {
    return all_pieces(factor, valuation.horizon(), [&](const Piece& piece) {
      return std::max(piece.a, factor.start) > least_variance && std::abs(piece.rho) <= most_rho;
    });
  };
  return std::ranges::all_of(
      square_root_of(valuation.process()).each_asset(),
      [&](const SquareRootModel& asset) { return std::ranges::any_of(asset.factors, is_noisy); });
}

bool can_sweep(const Valuation& valuation, const Method& method, std::size_t bumps_with_own_paths) {
  // The tape reverses square-root steps, and takes the spot and the curves to move only the carry.
  if (valuation.process().square_root() == nullptr || !valuation.process().scales_with_spot())
    return false;
  const Profile& profile = valuation.profile(0);
  const std::size_t most_strikes =
      std::min(most_swept_strikes, profile.is_strip && !profile.smooths_jumps
                                       ? strip_strikes_per_bump * bumps_with_own_paths
                                       : SIZE_MAX);
  const int n = method.n.value_or(2 * natural_n(valuation)) << std::max(method.levels - 1, 0);
  return !profile.can_jump && profile.strikes() <= most_strikes && has_noise(valuation) &&
         can_sweep_steps(valuation, method) && fits_tape(valuation, method.nu.value_or(1), n);
}

/// The gammas of n assets take n (n + 1) runs of the payoff as second differences, and 2 n runs and
/// sweeps as differences of deltas. Those run after the walk, on what it showed on their dates.
bool repays_deltas(const Valuation& valuation) {
  const Process& process = valuation.process();
  const Profile& profile = valuation.profile(0);
  return process.joint() && process.scales_with_spot() && !profile.can_jump &&
         !profile.continuous && !profile.own_controls && has_noise(valuation) &&
         2 * runs_per_spot_bump(profile) < static_cast<double>(process.asset_count() + 1) &&
         replayed_rows(valuation, max_grids) <= most_taped_rows;
}

/// Whether a move keeps everything that the sweep takes as fixed, such as the kind of jumps, and
/// stays off the edges at which a slope has no bound.
bool is_smooth_move(const SquareRootModel& from, const SquareRootModel& to) {
  if (from.joint()) {
    const auto is_smooth = [](const Mixing& old, const Mixing& mixing) {
      return old.least_eigenvalue >= singular_eigenvalue ||
             (have_same_roots(old, mixing) && are_close(old.common, mixing.common));
    };
    return std::ranges::equal(from.assets, to.assets, is_smooth_move) &&
           std::ranges::equal(from.mixings, to.mixings, is_smooth);
  }
  if (from.jumps.index() != to.jumps.index() || from.factors[0].hurst != to.factors[0].hurst)
    return false;
  if (const auto* kou = std::get_if<DoubleExponentialJumps>(&from.jumps)) {
    const bool is_lopsided = std::min(kou->p_up, 1 - kou->p_up) < least_jump_share;
    if (is_lopsided && kou->p_up != std::get<DoubleExponentialJumps>(to.jumps).p_up) return false;
  }
  const std::vector<const SquareRoot*> before = processes_of(from);
  const std::vector<const SquareRoot*> after = processes_of(to);
  for (std::size_t i = 0; i < before.size(); ++i) {
    const auto is_smooth = [](const Piece& old, const Piece& piece) {
      return (old.rho == piece.rho || std::abs(old.rho) <= largest_rho) &&
             (old.a == 0) == (piece.a == 0) && (old.sigma == 0) == (piece.sigma == 0);
    };
    if (!std::ranges::equal(before[i]->pieces, after[i]->pieces, is_smooth)) return false;
  }
  return true;
}

}  // namespace

double bend_scale(const Derivative& bump, const Valuation& valuation) {
  const std::vector<double>& dates = valuation.profile(0).dates;
  if (bump.input.is("time") && !dates.empty() && dates.back() > 0)
    return std::min({bump.scale, dates.back(), most_time_bumps_per_bend * bump.step});
  return bump.input.is_like("spot") ? std::min(bump.scale, 2 * bump.step) : bump.scale;
}

std::vector<Derivative> choose_adjoints(const Request& request, const Valuation& valuation,
                                        std::vector<Derivative> derivatives) {
  const bool takes_deltas = repays_deltas(valuation);
  for (Derivative& one : derivatives) {
    one.of_deltas = takes_deltas && one.order == 2 && one.input.is("spot") &&
                    !one.cross.is_volatility && one.side == 0 && one.cross.side == 0;
  }
  const auto with_own_paths = std::ranges::count(
      derivatives, false, [](const Derivative& one) { return moves_carry_only(one.input); });
  if (!can_sweep(valuation, request.options().method, static_cast<std::size_t>(with_own_paths)))
    return derivatives;
  const Goal goal = goal_of(request, valuation);
  const SquareRootModel& today = square_root_of(valuation.process());
  for (Derivative& derivative : derivatives) {
    const bool on_kink = derivative.side != 0 && derivative.input.is_like("spot");
    if (derivative.order > 1 || on_kink || moves_cash_dividends(derivative.input)) continue;
    const double bend = bend_scale(derivative, valuation);
    // The shortest step grows on a sharp bend, where rounding overtakes truncation sooner.
    const double shortest = shortest_step * std::cbrt(derivative.scale / bend);
    const double money =
        request.options().tol ? 1 : units_of(derivative, valuation.process()).money;
    const double relative_tol = goal.paths ? HUGE_VAL : money * goal.tols[0] / goal.notionals[0];
    const double wanted = std::max(std::sqrt(tol_share * relative_tol * bend), shortest);
    double step = std::min(derivative.step, std::min(wanted, longest_step) * bend);
    if (!moves_carry_only(derivative.input)) {
      const auto process =
          valuation.process().shifted(derivative.input, derivative.side < 0 ? -step : step);
      const SquareRootModel& moved = square_root_of(*process);
      if (!is_smooth_move(today, moved)) continue;
      // The likelihood ratio for the intensity weighs each jump by one over the intensity. A jump
      // that the sample has missed would weigh as much, so the scale must not exceed the intensity.
      for (std::size_t i = 0; i < moved.asset_count(); ++i) {
        const double intensity = jump_intensity(today.asset(i).jumps);
        const double change = std::abs(jump_intensity(moved.asset(i).jumps) - intensity);
        if (change > 0) derivative.scale = std::min(derivative.scale, step * intensity / change);
      }
      step = std::min(step, longest_step * derivative.scale);
    }
    derivative.adjoint = true;
    derivative.step = step;
    derivative.accuracy = 2;
  }
  return derivatives;
}

bool suits_drawn_integral(const Valuation& valuation) {
  return valuation.walks().size() == 1 && valuation.tails().empty() &&
         (valuation.directions().empty() ||
          can_sweep_steps(valuation, {.quadrature = Quadrature::drawn}));
}

}  // namespace heston_rg::detail

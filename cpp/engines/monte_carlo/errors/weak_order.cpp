#include "engines/monte_carlo/errors/weak_order.hpp"

#include <algorithm>

#include "engines/monte_carlo/tails/mixture.hpp"
#include "process/square_root.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// The lowest orders that the coverage study has shown on grids of twice natural_n. A sampled
// extreme shows 0.75 for a long time before it reaches its order of 1.
constexpr double least_smooth_order = 1.3;
constexpr double least_continuous_order = 0.75;
constexpr double least_kernel_order = 1;
// Two variances that go to 0 together more readily than this leave a bias that falls slowly, and
// hardly at all on coarse grids.
constexpr double least_mended_corner = 0.8;
// A step resolves a node of a kernel if their product is at most this.
constexpr double most_resolved_decay = 4;

// Bounds on natural_n. Continuous monitoring needs more steps before its bias follows a power.
constexpr double least_natural_n = 4;
constexpr double least_natural_n_continuous = 8;
constexpr double most_needed_n = 1024;

bool watches_extremes(const Valuation& valuation) {
  return std::ranges::any_of(valuation.outputs(), [&](const Output& output) {
    return valuation.profile(output.contract).order < full_order;
  });
}

}  // namespace

int natural_n(const Valuation& valuation, double most) {
  const double horizon = valuation.horizon();
  const double rate = valuation.process().fastest_rate(horizon);
  const double resolving = valuation.process().resolving_n(horizon);
  if (resolving > most_needed_n) {
    refuse(
        "leverage",
        R"(smooth enough in the spot for a simulation (smooth it, lower mixing, or use engine "pde"))",
        "one so steep that it needs an n of " + show(std::round(resolving)));
  }
  const double least = valuation.continuous() ? least_natural_n_continuous : least_natural_n;
  return static_cast<int>(
      std::ceil(std::max(std::clamp(rate * horizon, least, most),
                         std::min(std::max(n_for_tails(valuation), resolving), most_needed_n))));
}

double joint_order(const Valuation& valuation) {
  if (!valuation.process().joint()) return full_order;
  if (watches_extremes(valuation)) return slowest_order;
  const SquareRootModel& model = square_root_of(valuation.process());
  double degrees = HUGE_VAL;
  for (const SquareRoot* factor : processes_of(model))
    degrees = std::min(degrees, least_degrees(*factor, valuation.horizon()));
  const std::span mixings =
      std::span(model.mixings).first(model.mixing_at(valuation.horizon()) + 1);
  const bool has_deep_corner = std::ranges::any_of(
      mixings, [](const Mixing& mixing) { return mixing.corner_order < least_mended_corner; });
  // An asset's factors share its normals by their weights at the start of each step.
  return std::clamp((1 + degrees) / 2, has_deep_corner ? slowest_order : mended_order,
                    most_factors(model) > 1 ? mended_order : full_order);
}

bool has_full_order(const Valuation& valuation) {
  return joint_order(valuation) == full_order && !watches_extremes(valuation);
}

bool resolves_model(const Valuation& valuation, int n) {
  if (n < valuation.process().resolving_n(valuation.horizon())) return false;
  return !has_kernel(valuation.process()) ||
         std::ranges::max(square_root_of(valuation.process()).factors[0].kernel->nodes) *
                 valuation.horizon() / n <=
             most_resolved_decay;
}

double least_order(const Valuation& valuation, int n) {
  if (!resolves_model(valuation, n)) return slowest_order;
  const double order =
      watches_extremes(valuation)
          ? least_continuous_order
          : (has_kernel(valuation.process()) ? least_kernel_order : least_smooth_order);
  return std::min(order, joint_order(valuation));
}

}  // namespace heston_rg::detail

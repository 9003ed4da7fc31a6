#include "engines/monte_carlo/greeks/bump_size.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>
#include <utility>

#include "engines/monte_carlo/errors/probe.hpp"
#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "engines/monte_carlo/greeks/differentiation.hpp"
#include "engines/monte_carlo/greeks/stencils.hpp"
#include "engines/monte_carlo/walk/method.hpp"

namespace heston_rg::detail {
namespace {

constexpr int pilot_nodes = 2;  // Enough kernel nodes to show a rough price's curvature.

// The pilot takes this share of the paths that the Greeks are expected to need. Its noise counts as
// truncation error, so too small a pilot makes the steps shorter and the Greeks noisier.
constexpr double path_share = 1.0 / 32;
constexpr double least_paths = 2048;
constexpr double hurried_paths = 256;  // With fewer paths a pilot would see only noise.
constexpr double most_work = 1e9;
constexpr double time_share = 0.2;  // Pilots end by this share of max_seconds.

constexpr double safety = 2;  // Allows for the higher-order terms of the truncation error.
// For a difference of order 4: the weight of its partner's error, and the extra margin for an error
// that falls more slowly than the order says. With these values the bound holds for digitals at any
// strike, from rho = 0 to -0.99.
constexpr double partner_weight = 0.5;
constexpr double slower_fall = 1;
constexpr double truncation_share = 0.15;  // The share of tol that truncation may take.
// With paths, the truncation error may equal the standard error. The standard deviation of a path
// is then taken to be at least this share of the output's scale, however good the controls.
constexpr double least_spread = 0.03;

constexpr double pilot_shrink = 0.25;  // The factor on the steps from one pilot to the next.
constexpr int most_pilots = 6;
// Many outputs are tested, so a surprise must exceed this multiple of the significant noise.
constexpr double surprising_noise = 2;

// The final step is at most half of the pilot's, because the pilot compares the two.
constexpr double largest_shrink = 0.5;
// The error of the normal distribution function, as a share of a contract's size.
constexpr double price_rounding = 1e-12;

/// The number of independent paths that the Greeks are expected to need.
double expected_paths(const Goal& goal, const Statistics& pilot) {
  if (goal.paths) return *goal.paths;
  double paths = 0;
  for (std::size_t o = 0; o < pilot.outputs(); ++o) {
    paths = std::max(paths, 4 * pilot.pilot_variance(0, o, 1) / goal.tols[o] / goal.tols[o]);
  }
  return paths;
}

/// Even and odd derivatives of a price change sign in turn. So each difference of order 4 gets a
/// partner of the other parity on the same points, whose error shows where its own crosses 0.
std::vector<Derivative> with_partners(std::vector<Derivative> derivatives) {
  for (std::size_t i = 0, count = derivatives.size(); i < count; ++i) {
    if (derivatives[i].accuracy != 4) continue;
    Derivative partner = derivatives[i];
    partner.order = 3 - partner.order;
    derivatives.push_back(std::move(partner));
  }
  return derivatives;
}

/// The truncation errors that a pilot finds at its steps.
struct StepErrors {
  std::vector<double> errors;   ///< Per output: a bound on the truncation error.
  std::vector<bool> surprises;  ///< Per derivative: its error is clearly above the expected one.
};

/// Deltas and gammas share their bumps, so a surprise in one of them counts for all.
void share_among_spots(std::vector<bool>& surprises, const std::vector<Derivative>& derivatives) {
  bool any = false;
  for (std::size_t i = 0; i < derivatives.size(); ++i)
    any = any || (surprises[i] && derivatives[i].input.is_like("spot"));
  for (std::size_t i = 0; i < derivatives.size(); ++i) {
    if (derivatives[i].input.is_like("spot")) surprises[i] = any;
  }
}

/// What rounding may add to an output, at the steps of this valuation.
double rounding_error(const Valuation& valuation, const Goal& goal, std::size_t output) {
  return price_rounding * goal.notionals[output] / valuation.outputs()[output].units.money *
         valuation.magnification(output);
}

/// Bounds the truncation errors from a pilot. Where it sees only noise, the expected error is used.
/// That comes from a pilot with wider steps, or assumes that the price curves on the input's scale.
StepErrors read_pilot(const std::vector<Derivative>& derivatives, const Valuation& wide,
                      const Goal& goal, const Statistics& pilot,
                      const std::vector<double>& expected) {
  const std::size_t strikes = wide.strikes();
  StepErrors reading{{}, std::vector<bool>(derivatives.size())};
  std::size_t partner = derivatives.size() * strikes;
  for (std::size_t o = 0; o < derivatives.size() * strikes; ++o) {
    const Derivative& one = derivatives[o / strikes];
    // A difference less the one at half its step shows this share of the truncation error.
    const double seen_share = 1 - std::exp2(-one.accuracy);
    const double usual = expected.empty()
                             ? std::pow(wide_bump * one.accuracy / 2, 2) * pilot.scales[o]
                             : expected[o] * seen_share / safety;
    if (!pilot.started()) {
      reading.errors.push_back(safety * usual / seen_share);
      continue;
    }
    double size = std::abs(pilot.values[o]);
    double noise = significance * pilot.errors[o];
    const double rounding = rounding_error(wide, goal, o) * std::exp2(one.order);
    if (size - surprising_noise * noise - rounding > safety * usual)
      reading.surprises[o / strikes] = true;
    double slower = 0;
    if (one.accuracy == 4) {
      const double weight = partner_weight * (one.order == 2 ? 1 / one.step : one.step);
      size = std::hypot(size, weight * pilot.values[partner]);
      noise = std::hypot(noise, weight * significance * pilot.errors[partner++]);
      slower = slower_fall * std::max(size - noise, 0.0);
    }
    const double seen = std::min(size + noise, 2 * std::max(size - noise, 0.0) + usual);
    reading.errors.push_back((safety * seen + slower) / seen_share);
  }
  share_among_spots(reading.surprises, derivatives);
  return reading;
}

FittedSteps shorten(std::vector<Derivative> derivatives, const Valuation& wide, const Goal& goal,
                    const Statistics& pilot, std::vector<double> errors) {
  const std::size_t strikes = wide.strikes();
  std::vector<double> shrinks(derivatives.size(), largest_shrink);
  for (std::size_t o = 0; o < errors.size(); ++o) {
    const Derivative& one = derivatives[o / strikes];
    const double error = errors[o];
    if (error == 0) continue;
    const double spread =
        std::max(least_spread * pilot.scales[o], std::sqrt(pilot.pilot_variance(0, o, 1)));
    const double allowed =
        goal.paths ? spread / std::sqrt(*goal.paths) : truncation_share * goal.tols[o];
    // Below this factor on the step, rounding grows faster than truncation falls.
    const double best =
        std::pow(rounding_error(wide, goal, o) / error, 1.0 / (one.accuracy + one.order));
    shrinks[o / strikes] = std::min(shrinks[o / strikes],
                                    std::max(std::pow(allowed / error, 1.0 / one.accuracy), best));
  }
  double spot_shrink = largest_shrink;  // Deltas and gammas share bumps.
  for (std::size_t i = 0; i < derivatives.size(); ++i) {
    if (derivatives[i].input.is_like("spot")) spot_shrink = std::min(spot_shrink, shrinks[i]);
  }
  for (std::size_t i = 0; i < derivatives.size(); ++i) {
    if (derivatives[i].input.is_like("spot")) shrinks[i] = spot_shrink;
  }
  for (std::size_t o = 0; o < errors.size(); ++o) {
    const double shrink = shrinks[o / strikes];
    const Derivative& one = derivatives[o / strikes];
    errors[o] = errors[o] * std::pow(shrink, one.accuracy) +
                rounding_error(wide, goal, o) / std::pow(shrink, one.order);
  }
  for (std::size_t i = 0; i < derivatives.size(); ++i) {
    derivatives[i].step *= shrinks[i];
    derivatives[i].cross.step *= shrinks[i];
  }
  return {std::move(derivatives), std::move(errors)};
}

/// Statistics that hold only the outputs' scales, for when there is no time for a pilot.
Statistics scales_only(const Valuation& valuation, const Goal& goal) {
  Statistics statistics{.terms = {{.pilot_variances = std::vector<double>(goal.tols.size())}}};
  for (std::size_t o = 0; o < goal.tols.size(); ++o) {
    const Output& output = valuation.outputs()[o];
    const double size = goal.notionals[o] / output.units.money;
    statistics.scales.push_back(valuation.profile(0).scales[output.strike].value_or(size) *
                                output.units.size);
  }
  return statistics;
}

/// Samples each difference less the one at half its step, followed by their partners.
Statistics run_truncation_pilot(const Request& request, Scheduler& scheduler, ValuationSpec spec,
                                const Method& method) {
  spec.derivatives = with_partners(std::move(spec.derivatives));
  for (Derivative& derivative : spec.derivatives) derivative.less_half_step = true;
  const auto valuation = request.valuation(spec);
  const Goal goal = goal_of(request, *valuation);
  Sample pilot(fit_estimator(spec, {{request.simulation(valuation, method), TermKind::base}}, goal,
                             {.seed = request.seed(), .purpose = Purpose::truncation}));
  const double cost = pilot.statistics().path_cost();
  const double affordable = pilot.affordable_work(scheduler, time_share) / cost;
  const double wished =
      std::min(path_share * expected_paths(goal, pilot.statistics()), most_work / cost);
  const auto paths = static_cast<double>(std::bit_floor(static_cast<std::uint64_t>(std::min(
      std::max(wished, std::clamp(most_work / cost, hurried_paths, least_paths)), affordable))));
  if (paths >= hurried_paths) {
    scheduler.expect(paths * cost);
    pilot.fill(scheduler, paths);
  }
  return pilot.statistics();
}

std::pair<FittedSteps, StepErrors> measure_steps(const Request& request, Scheduler& scheduler,
                                                 const std::vector<Derivative>& derivatives,
                                                 const std::vector<double>& expected) {
  Method method = request.options().method;
  const ValuationSpec spec{.reduction = {.conditioning = method.variance_reduction},
                           .kernel_nodes = pilot_nodes,
                           .derivatives = derivatives};
  const auto wide = request.valuation(spec);
  const Goal goal = goal_of(request, *wide);
  method.scheme.clear();
  method.nu = 1;
  // On so coarse a grid, other steps would blur a peak of the density and hide its bend.
  if (allows_drawn(method, *wide) && suits_drawn_integral(*wide))
    method.quadrature = Quadrature::drawn;
  method.sampler = Sampler::sobol;
  method = with_grid(complete_method(method, *wide), 1,
                     std::min(natural_n(*wide), largest_allowed_n(*wide, 1)));
  const auto path_cost = [&] {
    // The half steps double the variants.
    return 2 * TermSetup(request.simulation(wide, method), TermKind::base).cost;
  };
  const bool has_time = goal.max_seconds == HUGE_VAL ||
                        hurried_paths * path_cost() <= scheduler.affordable_work(time_share);
  const Statistics pilot =
      has_time ? run_truncation_pilot(request, scheduler, spec, method) : scales_only(*wide, goal);
  const StepErrors reading = read_pilot(derivatives, *wide, goal, pilot, expected);
  return {shorten(derivatives, *wide, goal, pilot, reading.errors), reading};
}

}  // namespace

// A step that spans a sharp bend shows only a part of its error, and that error does not fall with
// a power of the step. So an error that is surprisingly large is measured again on shorter steps,
// until it falls as expected. The last pilot that found a surprise then sets the step.
FittedSteps fit_steps(const Request& request, Scheduler& scheduler,
                      std::vector<Derivative> derivatives) {
  if (derivatives.empty()) return {};
  auto [fitted, reading] = measure_steps(request, scheduler, derivatives, {});
  const std::size_t strikes = reading.errors.size() / derivatives.size();
  for (int pilots = 1; pilots < most_pilots && std::ranges::count(reading.surprises, true) > 0;
       ++pilots) {
    std::vector<double> expected = reading.errors;
    for (std::size_t i = 0; i < derivatives.size(); ++i) {
      if (!reading.surprises[i]) continue;
      derivatives[i].step *= pilot_shrink;
      derivatives[i].cross.step *= pilot_shrink;
      for (double& error : std::span(expected).subspan(i * strikes, strikes))
        error *= std::pow(pilot_shrink, derivatives[i].accuracy);
    }
    auto [shorter, next] = measure_steps(request, scheduler, derivatives, expected);
    for (std::size_t i = 0; i < derivatives.size(); ++i) {
      next.surprises[i] = next.surprises[i] && reading.surprises[i];
      if (!next.surprises[i]) continue;
      fitted.derivatives[i] = shorter.derivatives[i];
      std::copy_n(&shorter.truncation_errors[i * strikes], strikes,
                  &fitted.truncation_errors[i * strikes]);
    }
    reading = std::move(next);
  }
  // A surprise in the last pilot means a true kink, such as that of a worst-of on identical assets.
  // There a difference grows as its step shrinks, and so does its error.
  for (std::size_t o = 0; o < reading.errors.size(); ++o) {
    const std::size_t i = o / strikes;
    if (!reading.surprises[i]) continue;
    const double growth =
        std::pow(derivatives[i].step / fitted.derivatives[i].step, derivatives[i].order);
    fitted.truncation_errors[o] = std::max(fitted.truncation_errors[o], growth * reading.errors[o]);
  }
  return std::move(fitted);
}

}  // namespace heston_rg::detail

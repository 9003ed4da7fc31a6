// Greeks are finite differences on common draws, through the same terms as a price. A small run
// with wide bumps gauges each one's truncation error, which sets its bump and joins its bias.
#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

#include "pricing/bumps.hpp"
#include "pricing/estimates.hpp"
#include "pricing/method.hpp"
#include "pricing/probe.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace detail {
namespace {

constexpr double wide_bump = 0.15;  // Of an input's scale.
constexpr double truncation_safety = 2;
constexpr double truncation_share = 0.15;  // Of the tolerance.
constexpr std::uint64_t gauge_purpose = 2;

double first_after_today(const std::vector<double>& dates) {
  return *std::ranges::upper_bound(dates, 1e-13 * dates.back());
}

Derivative by_spot(const Portfolio& portfolio, const Contract& contract) {
  const Dynamics& dynamics = portfolio.dynamics();
  const auto move = [&](double date) {
    return dynamics.spot * std::clamp(std::sqrt(dynamics.typical_variance(date)), 1e-4, 1.0);
  };
  Derivative delta{.input = "spot", .scale = move(portfolio.horizon())};
  delta.step = wide_bump * delta.scale;
  // A price bends sharply near a barrier that is watched soon, and breaks at one watched today.
  if (const auto* barrier = std::get_if<Barrier>(&contract)) {
    const double distance = std::abs(dynamics.spot - barrier->barrier);
    const double first = barrier->monitoring ? barrier->monitoring->front() : 0;
    const double room = distance / 2 + (first > 0 ? move(first) / 2 : 0);
    if (room > 0) delta.step = std::min(delta.step, room);
  }
  return delta;
}

Derivative by_time(const Portfolio& portfolio) {
  double first = first_after_today(portfolio.dates());
  for (const ForwardCurve* curve : {&portfolio.dynamics().rate, &portfolio.dynamics().dividend}) {
    if (!curve->ends.empty()) first = std::min(first, curve->ends[0]);
  }
  return {.input = "time",
          .step = std::min(wide_bump * portfolio.horizon(), first / 3),
          .scale = portfolio.horizon()};
}

Derivative by_rate(const Portfolio& portfolio, const std::string& input) {
  const double move =
      std::clamp(typical_move(portfolio.dynamics(), portfolio.horizon()), 1e-4, 1.0);
  const double scale = move / portfolio.horizon();
  return {.input = input, .step = wide_bump * scale, .scale = scale};
}

Derivative by_volatility(const Portfolio& portfolio) {
  const double variance =
      portfolio.dynamics().typical_variance(portfolio.horizon()) / portfolio.horizon();
  const double scale = std::max(std::sqrt(variance), 1e-3);
  return {.input = "volatility", .step = wide_bump * scale, .scale = scale};
}

/// Central if the model allows it, and else towards the inside of the parameter's range.
Derivative by_parameter(const Model& model, const Portfolio& portfolio, const Method& method,
                        const std::string& name) {
  const auto allowed = [&](double shift) {
    try {
      const Dynamics dynamics = bumped(model, name, shift).dynamics;
      for (std::size_t i = 0; i < dynamics.factors.size() && !method.scheme.empty(); ++i) {
        const bool nv = method.scheme[i % method.scheme.size()] == Scheme::nv;
        if (nv && !allows_nv(dynamics.factors[i], portfolio.horizon())) return false;
      }
      return true;
    } catch (const std::invalid_argument&) {
      return false;
    }
  };
  const double scale = parameter_scale(model, name, portfolio.horizon());
  for (const double shrink : {1.0, 0.3, 0.01}) {
    const double step = shrink * wide_bump * scale;
    if (allowed(step) && allowed(-step)) return {name, 1, step, 0, scale};
    if (shrink == 1) continue;
    for (const int side : {1, -1}) {
      if (allowed(3 * side * step)) return {name, 1, step, side, scale};
    }
  }
  refuse("each of params", "free to move one way within its range", "'" + name + "'");
}

/// Shortens each step as far as its tolerance asks, and returns each output's truncation error.
std::vector<double> fit_steps(Run& run, std::vector<Derivative> derivatives) {
  const Options& options = run.options();
  const std::size_t count = derivatives.size();
  run.recipe = {.reduction = {.conditioning = options.method.variance_reduction},
                .kernel_nodes = 2,
                .derivatives = derivatives};
  for (Derivative& derivative : run.recipe.derivatives) derivative.less_half_step = true;
  const auto portfolio = run.portfolio();
  Method method = options.method;
  method.scheme.clear();
  method.sampler = Sampler::sobol;
  method = with_grid(complete_method(method, *portfolio), 1,
                     options.method.n.value_or(natural_n(*portfolio)));
  Estimator gauge(run, run.job(portfolio, method), {TermKind::base}, {}, gauge_purpose);
  // A small share of the paths that the Greeks themselves should take: the gauge's own noise makes
  // steps shorter, and so the Greeks noisier.
  double paths = static_cast<double>(options.paths.value_or(0));
  for (std::size_t o = 0; o < portfolio->outputs().size() && !options.paths; ++o) {
    paths = std::max(paths, 4 * gauge.pilot_variance(o, 1) / run.tol() / run.tol());
  }
  const double most_work = std::min(1e9, 1e8 * options.max_seconds.value_or(HUGE_VAL));
  const double wished = std::max(std::min(paths / 32, most_work / gauge.path_cost()), 2048.0);
  gauge.run(std::bit_floor(static_cast<std::uint64_t>(wished)));

  const std::size_t strikes = portfolio->outputs().size() / count;
  std::vector<double> errors;  // At the wide step, where the two differences are 3/4 of it apart.
  std::vector<double> shrinks(count, 0.5);
  for (std::size_t o = 0; o < portfolio->outputs().size(); ++o) {
    const double size = std::abs(gauge.values()[o]);
    const double doubt = 2 * gauge.errors()[o];
    // Where the gauge sees only noise, the price is taken to bend on the input's own scale.
    const double usual = wide_bump * wide_bump * gauge.scale(o);
    const double seen = std::min(size + doubt, 2 * std::max(size - doubt, 0.0) + usual);
    errors.push_back(truncation_safety * seen / 0.75);
    const double spread = std::max(0.03 * gauge.scale(o), std::sqrt(gauge.pilot_variance(o, 1)));
    const double allowed = options.paths ? spread / std::sqrt(paths) : truncation_share * run.tol();
    double& shrink = shrinks[o / strikes];
    if (errors[o] > 0) shrink = std::min(shrink, std::sqrt(allowed / errors[o]));
  }
  shrinks[0] = shrinks[1] = std::min(shrinks[0], shrinks[1]);  // Delta and gamma share bumps.
  for (std::size_t i = 0; i < count; ++i) {
    const double shrink = std::max(shrinks[i], 1e-3);
    derivatives[i].step *= shrink;
    for (std::size_t k = 0; k < strikes; ++k) errors[i * strikes + k] *= shrink * shrink;
  }
  run.recipe = {.derivatives = std::move(derivatives)};
  return errors;
}

}  // namespace
}  // namespace detail

Greeks greeks(const Model& model, const Contract& contract, const std::vector<std::string>& params,
              const Options& options) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  const std::vector contracts{contract};
  Run run(model, contracts, options);
  check_count("params", params.size(), 0, 5 * limits::factors + 16);
  const auto portfolio = run.portfolio();
  complete_method(options.method, *portfolio);
  const Derivative delta = by_spot(*portfolio, contract);
  Derivative gamma = delta;
  gamma.order = 2;
  std::vector derivatives{delta, gamma, by_volatility(*portfolio), by_time(*portfolio),
                          by_rate(*portfolio, "rate")};
  std::map<std::string, std::size_t> places{{"spot", 0}, {"rate", 4}};
  for (const std::string& name : params) {
    if (!places.try_emplace(name, derivatives.size()).second) continue;
    derivatives.push_back(name == "dividend"
                              ? by_rate(*portfolio, name)
                              : by_parameter(model, *portfolio, options.method, name));
  }
  const std::vector<Estimate> all = estimate(run, make_plan(run, fit_steps(run, derivatives)));
  Greeks result{all[0], all[1], all[2], all[3], all[4], {}};
  for (const std::string& name : params) result.params[name] = all[places[name]];
  return result;
}

}  // namespace heston_rg

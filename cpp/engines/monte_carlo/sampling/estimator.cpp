#include "engines/monte_carlo/sampling/estimator.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/adjoints/slope_pilot.hpp"
#include "engines/monte_carlo/controls/regression.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"

namespace heston_rg::detail {
namespace {

// Fitting k betas on M paths adds about k / M to the variance, and k is 10 to 40.
constexpr double most_pilot_paths = 2048;
constexpr double least_pilot_paths = 256;
// The pilot of the adjoint Greeks fits no betas and only guides the plan, so it needs fewer paths.
constexpr std::size_t most_slope_paths = 1024;
constexpr double most_pilot_work = 2e8;
// Under max_seconds, each pilot gets least_pilot_seconds plus this share of max_seconds.
constexpr double least_pilot_seconds = 0.005;
constexpr double one_pilots_time_share = 0.03;

// Computing the controls' means under the scheme may take as much work as the paths that were asked
// for, and about 0.2 s in any case. With tol the paths are not known yet, so the limit is fixed.
constexpr double means_work_with_paths = 2e8;
constexpr double means_work_with_tol = 2e9;
constexpr double means_time_share = 0.1;

// A payoff's scale is this many standard deviations of its pilot. A scale below least_variation
// times the mean is only rounding, and is not used.
constexpr double scale_in_deviations = 2;
constexpr double least_variation = 1e-9;

std::size_t wanted_pilot_paths(const TermSetup& setup, const Goal& goal,
                               const FitOptions& options) {
  if (options.pilot_paths > 0) return options.pilot_paths;
  const double affordable =
      std::clamp(most_pilot_work / setup.cost, least_pilot_paths, most_pilot_paths);
  if (!goal.paths) return static_cast<std::size_t>(affordable);
  const bool only_centres =
      options.purpose == Purpose::price && !setup.simulation->valuation->reduction().controls;
  return static_cast<std::size_t>(
      std::clamp(*goal.paths, least_pilot_paths, only_centres ? least_pilot_paths : affordable));
}

double pilot_seconds(double max_seconds) {
  return least_pilot_seconds + one_pilots_time_share * max_seconds;
}

std::size_t pilot_paths(const TermSetup& setup, const Goal& goal, const FitOptions& options) {
  const auto wanted = static_cast<double>(wanted_pilot_paths(setup, goal, options));
  return static_cast<std::size_t>(std::min(wanted, paths_in_time(setup, goal.max_seconds)));
}

bool can_reuse_coarse_paths(const std::vector<WeightedTerm>& terms) {
  if (terms.size() < 2) return false;
  const WeightedTerm& base = terms[0];
  const WeightedTerm& next = terms[1];
  return base.kind == TermKind::base && next.kind == TermKind::refine &&
         base.simulation == next.simulation && base.weight == 1 && next.weight == 1 &&
         base.simulation->method.sampler == Sampler::mt19937 &&
         !base.simulation->valuation->reduction().controls &&
         base.simulation->valuation->directions().empty();
}

/// Whether to compute the controls' means under the scheme. Put-call parity needs them at any cost,
/// whereas control variates are dropped if their means are too expensive.
bool takes_scheme_means(const TermSetup& setup, const Goal& goal) {
  const Reduction& reduction = setup.simulation->valuation->reduction();
  return reduction.parity ||
         (reduction.controls && expectations_cost(*setup.simulation, setup.term.kind()) <=
                                    affordable_expectations(goal, setup.cost));
}

/// The error allowed in the mean of each fitted output's own control. An adjoint Greek magnifies
/// the error of its price's control, and so allows less.
std::vector<double> allowed_control_errors(const Valuation& valuation, const Goal& goal) {
  std::vector<double> allowed(valuation.fitted().size(), HUGE_VAL);
  for (std::size_t o = 0; o < goal.tols.size(); ++o) {
    double& error = allowed[valuation.fitted_place(o)];
    error = std::min(error, negligible_share * goal.tols[o] /
                                (o < valuation.first_adjoint() ? 1 : valuation.magnification(o)));
  }
  return allowed;
}

/// Stands in for the pilot of the adjoint Greeks when max_seconds leaves no time for it. Each Greek
/// is assumed to vary as much as its price, in its own units. The guess only guides the plan.
std::vector<PowerSums> guess_slopes(const Valuation& valuation, const Regression& pilot,
                                    Coefficients& coefficients) {
  std::vector<PowerSums> slopes;
  for (std::size_t o = valuation.first_adjoint(); o < valuation.outputs().size(); ++o) {
    const std::size_t price = valuation.fitted_place(o);
    if (coefficients.baselines.size() < valuation.strikes())
      coefficients.baselines.push_back(pilot.mean(price, coefficients.betas));
    const double unit = valuation.outputs()[o].units.size;
    const double variance = pilot.variance(price, coefficients.betas) * unit * unit;
    slopes.push_back({pilot.paths(), {0, pilot.paths() * variance}});
  }
  return slopes;
}

/// Fills in a term's coefficients, constants and variances from its pilot.
void fit(FittedTerm& term, const Regression& pilot, std::uint64_t seed, const Goal& goal,
         const FitOptions& options) {
  const Simulation& simulation = *term.setup.simulation;
  const Valuation& valuation = *simulation.valuation;
  const TermKind kind = term.setup.term.kind();
  const std::vector<double> allowed_errors = allowed_control_errors(valuation, goal);
  std::vector<double>& betas = term.coefficients.betas;
  betas.resize(valuation.betas());
  Expectations own;
  const Expectations* means = nullptr;
  if (options.model_means != nullptr) {
    betas =
        options.betas.empty() ? pilot.betas(*options.model_means, allowed_errors) : options.betas;
    // Under the model, a difference of grids has mean 0.
    if (kind == TermKind::base) means = options.model_means;
  } else if (takes_scheme_means(term.setup, goal)) {
    own = scheme_expectations(simulation, {kind}, every_row(valuation), options.accuracy);
    betas = pilot.betas(own, allowed_errors);
    means = &own;
  }
  const std::size_t slope_paths =
      std::min(pilot_paths(term.setup, goal, options), most_slope_paths);
  const double affordable = term.pilot_speed * pilot_seconds(goal.max_seconds) / term.setup.cost;
  const std::vector<PowerSums> slopes =
      affordable < baseline_paths
          ? guess_slopes(valuation, pilot, term.coefficients)
          : sample_slopes(term.setup, seed, slope_paths, pilot_seconds(goal.max_seconds),
                          term.coefficients);
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    const PowerSums* slope =
        o < valuation.first_adjoint() ? nullptr : &slopes[o - valuation.first_adjoint()];
    const auto [constant, error] = means != nullptr
                                       ? means->constant(valuation, valuation.outputs()[o], betas)
                                       : std::pair(0.0, 0.0);
    term.coefficients.centres.push_back(slope != nullptr ? slope->mean() : pilot.mean(o, betas));
    term.constants.push_back(constant + term.coefficients.centres.back());
    term.constant_errors.push_back(error);
    term.pilot_variances.push_back(slope != nullptr ? slope->variance() : pilot.variance(o, betas));
  }
}

/// The typical size of each output's changes from path to path. It is taken from the contract if
/// that states one, else from the pilot, and if the pilot did not vary, from the notional.
std::vector<double> scales_of(const FittedTerm& term, const Regression& pilot, const Goal& goal) {
  const Valuation& valuation = *term.setup.simulation->valuation;
  std::vector<double> scales;
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    const Output& output = valuation.outputs()[o];
    const double unit = output.units.size;
    const std::optional<double> known = valuation.profile(output.contract).scales[output.strike];
    const std::size_t place = valuation.fitted_place(o);
    const double seen = scale_in_deviations * std::sqrt(pilot.payoff_variance(place)) * unit /
                        valuation.fitted()[place].units.size;
    const bool varied = seen > least_variation * std::abs(term.constants[o]);
    scales.push_back(known ? *known * unit
                           : (varied ? seen : goal.notionals[o] / output.units.money * unit));
  }
  return scales;
}

}  // namespace

double FittedTerm::cautious_weight() const { return weight + std::copysign(weight_error, weight); }

std::string Estimator::name_of(std::size_t term) const {
  const TermSetup& setup = terms[term].setup;
  std::string name = term_name(setup.term.kind());
  if (setup.simulation->n() != simulation().n())
    name.append("@").append(std::to_string(setup.simulation->n()));
  return name;
}

std::vector<WeightedTerm> terms_on(const std::shared_ptr<const Simulation>& simulation,
                                   const std::vector<TermKind>& kinds) {
  std::vector<WeightedTerm> terms;
  terms.reserve(kinds.size());
  for (const TermKind kind : kinds) terms.push_back({simulation, kind});
  return terms;
}

double paths_in_time(const TermSetup& setup, double max_seconds) {
  return std::max(work_per_second * pilot_seconds(max_seconds) / setup.cost, 1.0 * row_granule);
}

double affordable_expectations(const Goal& goal, double path_cost) {
  return std::min(
      goal.paths ? std::max(means_work_with_paths, *goal.paths * path_cost) : means_work_with_tol,
      means_time_share * work_per_second * goal.max_seconds);
}

std::shared_ptr<const Estimator> fit_estimator(const ValuationSpec& spec,
                                               const std::vector<WeightedTerm>& terms,
                                               const Goal& goal, FitOptions options) {
  Estimator estimator{
      .spec = spec,
      .seed = mix_seed({options.seed, static_cast<std::uint64_t>(options.purpose),
                        static_cast<std::uint64_t>(*terms[0].simulation->method.n)}),
      .reuses_coarse_paths = can_reuse_coarse_paths(terms)};
  return extend_estimator(std::move(estimator), terms, goal, std::move(options));
}

std::shared_ptr<const Estimator> extend_estimator(Estimator estimator,
                                                  const std::vector<WeightedTerm>& terms,
                                                  const Goal& goal, FitOptions options) {
  if (!estimator.terms.empty()) options.betas = estimator.betas();
  std::size_t count = 0;
  for (const auto& [simulation, kind, weight, weight_error] : terms) {
    if (simulation->term(kind).choices() == 0) continue;
    const std::size_t index = count++;
    if (index < estimator.terms.size()) {
      estimator.terms[index].weight = weight;
      estimator.terms[index].weight_error = weight_error;
      continue;
    }
    estimator.terms.push_back({TermSetup(simulation, kind), weight, weight_error});
    FittedTerm& term = estimator.terms.back();
    term.coefficients.baselines = estimator.terms[0].coefficients.baselines;
    const bool with_coarse = estimator.reuses_coarse_paths && index == 1;
    const double start = seconds_now();
    const Regression pilot(term.setup, mix_seed({estimator.seed, index, 1}),
                           pilot_paths(term.setup, goal, options), with_coarse,
                           pilot_seconds(goal.max_seconds));
    term.pilot_speed = pilot.paths() * term.setup.cost / (seconds_now() - start);
    fit(term, pilot, mix_seed({estimator.seed, index, 2}), goal, options);
    if (index == 0) {
      options.betas = term.coefficients.betas;
      estimator.scales = scales_of(term, pilot, goal);
    }
    if (!with_coarse) continue;
    term.coefficients.coarse_centres = estimator.terms[0].coefficients.centres;
    for (std::size_t o = 0; o < estimator.scales.size(); ++o) {
      estimator.covariances.push_back(pilot.coarse_covariance(o));
    }
  }
  return std::make_shared<const Estimator>(std::move(estimator));
}

}  // namespace heston_rg::detail

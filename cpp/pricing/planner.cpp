#include "pricing/planner.hpp"

#include <algorithm>
#include <cmath>

#include "models/kernel_fit.hpp"
#include "pricing/kernel_error.hpp"
#include "pricing/method.hpp"
#include "pricing/probe.hpp"
#include "pricing/reduction.hpp"

namespace heston_rg::detail {
namespace {

using Numbers = std::vector<double>;

// The work below which it does not pay to look at a higher order.
constexpr std::array<double, 2> work_to_try_next_order{2e7, 5e8};

double worst_ratio(const Numbers& values, const Numbers& bounds) {
  double worst = 0;
  for (std::size_t o = 0; o < values.size(); ++o) {
    if (values[o] != 0) worst = std::max(worst, values[o] / bounds[o]);
    if (std::isnan(values[o])) worst = HUGE_VAL;
  }
  return worst;
}

Numbers scaled(Numbers values, double factor) {
  for (double& value : values) value *= factor;
  return values;
}

class Planner {
 public:
  Planner(Run& run, Numbers known_bias) : run_(&run), known_(std::move(known_bias)) {
    const Method& asked = run.options().method;
    const bool reduces = asked.variance_reduction;
    run.recipe.reduction = {reduces, reduces, reduces, 1};
    load_portfolio();
    known_.resize(portfolio_->outputs().size());
    if (asked.n && rough()) {
      run.recipe.kernel_nodes = nodes_for(*portfolio_, run.tol() / 4);
      load_portfolio();
    }
    if (reduces) {
      const int nu = asked.nu.value_or(1);
      run.recipe.reduction = choose_reduction(run, *job(nu, asked.n.value_or(first_n(nu))));
      load_portfolio();
    }
    warn_of_heavy_tails(run, *portfolio_);
    controls_.accuracy = transform_accuracy(run, *portfolio_);
    Wanted wanted = every_row(*portfolio_);
    for (std::size_t c = 0; c < portfolio_->contracts(); ++c) {
      wanted.rows[c] = method_.control_means == ControlMeans::model && reduces;
      wanted.prices[c] = !asked.n && portfolio_->profile(c).has_transform &&
                         method_.composition == Composition::strang;
    }
    model_ = model_expectations(*portfolio_, wanted, controls_.accuracy);
    if (wanted.rows[0]) controls_.model = &model_;
    exact_ = wanted.prices;
    for (std::size_t o = 0; o < known_.size(); ++o) {
      const bool sharp = model_.prices.errors[o] <= run.tol() / 20 + 1e-12 * run.spot();
      if (!sharp) exact_[portfolio_->outputs()[o].contract] = false;
    }
  }

  Plan plan() {
    const Method& asked = run_->options().method;
    const int nu = asked.nu.value_or(1);
    if (asked.n) {
      return {estimator(nu, *asked.n, controls_), {known_, Numbers(known_.size())}};
    }
    if (rough()) choose_kernel(nu);
    Plan best = *study(nu, HUGE_VAL);
    if (asked.nu || run_->options().paths) return best;
    for (int higher = 2; higher <= 3; ++higher) {
      const double work = work_left(best);
      const double enough = work_to_try_next_order[static_cast<std::size_t>(higher - 2)];
      const bool worth_trying = work > enough * (any_measured() ? 10 : 1) &&
                                *best.estimator.job().method.n >= 6 && has_time();
      std::optional<Plan> rival = worth_trying ? study(higher, work) : std::nullopt;
      if (!rival || work_left(*rival) > 0.8 * work || reach(*rival) > reach(best)) break;
      best = std::move(*rival);
    }
    return best;
  }

 private:
  void load_portfolio() {
    portfolio_ = run_->portfolio();
    method_ = complete_method(run_->options().method, *portfolio_);
  }

  [[nodiscard]] bool rough() const { return portfolio_->dynamics().factors[0].hurst.has_value(); }
  [[nodiscard]] bool has_time() const { return run_->affordable_work(0.4) > 0; }
  [[nodiscard]] bool is_exact(std::size_t o) const {
    return exact_[portfolio_->outputs()[o].contract];
  }
  [[nodiscard]] bool any_exact() const { return std::ranges::count(exact_, true) > 0; }
  [[nodiscard]] bool any_measured() const { return std::ranges::count(exact_, false) > 0; }
  [[nodiscard]] static int first_n(int nu) { return nu == 1 ? 4 : 3; }

  [[nodiscard]] std::shared_ptr<const Simulation> job(int nu, int n) const {
    // Dense dates may make the steps shorter than n asks; a larger n then says the same.
    if (nu == 1 && !run_->options().method.n) n = Grid(portfolio_->dates(), n).largest_n();
    return run_->job(portfolio_, with_grid(method_, nu, n));
  }

  [[nodiscard]] Estimator estimator(int nu, int n, const ControlSource& controls) const {
    return {*run_, job(nu, n), terms_of_order(nu), controls};
  }

  /// What to aim at: tol, unless the paths or the time allowed can give no such precision.
  [[nodiscard]] Numbers tolerances(const Estimator& base) const {
    const Options& options = run_->options();
    const double seconds = options.max_seconds.value_or(HUGE_VAL);
    const double paths = std::min(static_cast<double>(options.paths.value_or(limits::paths)),
                                  seconds * 1e9 / base.path_cost());
    Numbers result(known_.size());
    for (std::size_t o = 0; o < result.size(); ++o) {
      const double variance = base.pilot_variance(o, options.paths ? 1 : best_gain);
      const double least = options.paths ? std::max(base.scale(o) / paths, 1e-7 * base.scale(o))
                                         : std::max(run_->tol(), 1e-11 * base.scale(o));
      result[o] = std::max({least, 2 * std::sqrt(variance / paths), 2 * known_[o],
                            4 * base.constant_error(o), 1e-300});
    }
    return result;
  }

  /// The error of the estimator's mean, were `law` what it simulates.
  [[nodiscard]] double mean_error(const Expectations& law, const Estimator& base,
                                  std::size_t o) const {
    double error = law.prices.values[o] - model_.prices.values[o];
    if (controls_.model != nullptr) {
      const Output& output = portfolio_->outputs()[o];
      error -= law.constant(*portfolio_, output, base.betas()).first -
               model_.constant(*portfolio_, output, base.betas()).first;
    }
    return std::isfinite(error) ? std::abs(error) : HUGE_VAL;
  }

  [[nodiscard]] Wanted exact_contracts() const {
    return {controls_.model != nullptr ? exact_ : std::vector(exact_.size(), false), exact_};
  }

  /// The fewest nodes whose own error takes a quarter of the tolerance.
  void choose_kernel(int nu) {
    std::optional<KernelError> gauge;
    if (any_measured()) gauge.emplace(*portfolio_, controls_.accuracy * 10);
    for (run_->recipe.kernel_nodes = 1;; ++run_->recipe.kernel_nodes) {
      load_portfolio();
      const Estimator base = estimator(1, 4 * first_n(nu), controls_);
      const double on_puts = gauge ? gauge->of(portfolio_->dynamics()) : 0;
      kernel_ = kernel_expectations(*portfolio_, exact_contracts(), controls_.accuracy);
      Numbers errors(known_.size());
      for (std::size_t o = 0; o < errors.size(); ++o) {
        const double sensitivity =
            portfolio_->profile(portfolio_->outputs()[o].contract).kernel_sensitivity;
        errors[o] =
            is_exact(o) ? mean_error(*kernel_, base, o) : sensitivity * on_puts * base.scale(o);
      }
      const bool enough = worst_ratio(errors, tolerances(base)) <= 0.25;
      if (!enough && run_->recipe.kernel_nodes < max_fitted_nodes && has_time()) continue;
      for (std::size_t o = 0; o < errors.size(); ++o) known_[o] += is_exact(o) ? 0 : errors[o];
      return;
    }
  }

  [[nodiscard]] double work_left(Plan& plan) const {
    Estimator& base = plan.estimator;
    const Numbers errors = wanted_errors(plan.bias, tolerances(base), base.quantile(true));
    if (!base.started()) base.grow(errors);
    return base.work_for(errors, 1) - base.work_done();
  }

  /// How far the bias alone is from allowing tol; 1 if it allows it.
  [[nodiscard]] double reach(const Plan& plan) const {
    return std::max(1.0, std::ranges::max(plan.bias.size) / (0.8 * run_->tol()));
  }

  /// Nothing if it would take more than most_work.
  std::optional<Plan> study(int nu, double most_work) {
    std::optional<MeasuredBias> measured;
    ControlSource controls = controls_;
    int n = first_n(nu);
    const int most_n = largest_allowed_n(*portfolio_, nu);
    if (any_measured()) {
      std::vector<bool> outputs(known_.size());
      for (std::size_t o = 0; o < known_.size(); ++o) outputs[o] = !is_exact(o);
      std::optional<Probe> probe = probe_bias(
          {run_,
           [&](int level, const ControlSource& source) { return estimator(nu, level, source); },
           [&](const Estimator& base) { return tolerances(base); }, outputs, known_, controls_,
           natural_n(*portfolio_), most_n, most_work});
      if (!probe) return std::nullopt;
      measured.emplace(std::move(probe->bias));
      controls.betas = probe->betas;
      n = probe->n;
    }
    int failures = 0;
    while (true) {
      const bool slow = any_exact() && too_slow(*job(nu, n), most_work);
      if (slow || failures == 4) return study_by_measuring(nu, most_work);
      Plan plan{estimator(nu, n, controls), {known_, Numbers(known_.size())}};
      n = *plan.estimator.job().method.n;
      const Numbers tols = tolerances(plan.estimator);
      const double work = plan.estimator.work_for(scaled(tols, 0.45), best_gain);
      if (work > most_work) return std::nullopt;
      if (most_work == HUGE_VAL && !run_->options().paths) run_->expect(work);
      if (measured) add(plan.bias, measured->at(n));
      const auto [excess, doubt] = add_exact_bias(plan, tols);
      if (doubt > 0.2) ++failures;
      const bool final = n >= most_n || !has_time();
      const bool unknown = !std::isfinite(std::max(excess, doubt));
      if (final && unknown) return study_by_measuring(nu, most_work);
      if ((excess <= 1 && doubt <= 0.2) || final) return plan;
      const double growth = doubt > 0.2 ? 2 : std::min(std::pow(excess, 0.5 / nu), 4.0);
      n = std::min(std::max(n + 1 + n / 8, static_cast<int>(std::ceil(n * growth))), most_n);
    }
  }

  /// For when the scheme's transform is too slow, or cannot be inverted.
  std::optional<Plan> study_by_measuring(int nu, double most_work) {
    if (most_work < HUGE_VAL) return std::nullopt;  // The plan in hand keeps its kernel.
    exact_.assign(exact_.size(), false);
    if (rough()) choose_kernel(nu);
    return study(nu, most_work);
  }

  [[nodiscard]] bool too_slow(const Simulation& candidate, double most_work) const {
    const Term finest = candidate.term(terms_of_order(*candidate.method.nu).back());
    const auto laws =
        static_cast<double>(candidate.transitions.size() * portfolio_->scenarios().size());
    const double seconds =
        std::min(20.0, 0.02 + run_->options().max_seconds.value_or(HUGE_VAL) / 4);
    return transforms_per_strip * transform_cost(finest) * laws >
           std::min(most_work / 4, 1e9 * seconds);
  }

  static void add(Bias& total, const Bias& part) {
    for (std::size_t o = 0; o < total.size.size(); ++o) {
      total.size[o] += part.size[o];
      total.noise[o] += part.noise[o];
    }
  }

  /// Returns the worst bias over its share of the tolerance, and the worst error of the transforms
  /// over the tolerance.
  std::pair<double, double> add_exact_bias(Plan& plan, const Numbers& tols) const {
    if (!any_exact()) return {0, 0};
    const Simulation& candidate = plan.estimator.job();
    const int nu = *candidate.method.nu;
    const Expectations scheme =
        scheme_expectations(candidate, terms_of_order(nu), exact_contracts(), controls_.accuracy);
    Numbers excess(tols.size());
    Numbers doubt(tols.size());
    for (std::size_t o = 0; o < tols.size(); ++o) {
      if (!is_exact(o)) continue;
      const double error = mean_error(scheme, plan.estimator, o);
      const double kernel = kernel_ ? mean_error(*kernel_, plan.estimator, o) : 0;
      // Work grows like n / (tol - c n^(-2 nu))^2, which is least at a bias of tol / (4 nu + 1).
      excess[o] = std::max(error - kernel, 0.0) * (3 * nu + 1);
      doubt[o] = scheme.prices.errors[o] + model_.prices.errors[o];
      plan.bias.size[o] += error + doubt[o];
    }
    return {worst_ratio(excess, tols), worst_ratio(doubt, tols)};
  }

  Run* run_;
  Numbers known_;  // Bias that no grid removes.
  std::shared_ptr<const Portfolio> portfolio_;
  Method method_;
  ControlSource controls_;
  Expectations model_;
  std::optional<Expectations> kernel_;
  std::vector<bool> exact_;  // Per contract: its bias can be computed.
};

}  // namespace

Plan make_plan(Run& run, Numbers known_bias) {
  Plan plan = Planner(run, std::move(known_bias)).plan();
  for (std::size_t o = 0; o < plan.bias.size.size(); ++o) {
    plan.bias.size[o] += plan.estimator.constant_error(o);
  }
  return plan;
}

}  // namespace heston_rg::detail

// Fitting, and statistics. Sample sizes are in allocation.cpp.
#include "pricing/estimator.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "random/quantiles.hpp"

namespace heston_rg::detail {
namespace {

constexpr double least_events = 30;

std::size_t pilot_paths(const Run& run, const TermSetup& job) {
  const Options& options = run.options();
  const double affordable = std::clamp(2e8 / job.cost, 256.0, 2048.0);
  if (!options.paths) return static_cast<std::size_t>(affordable);
  const bool only_centres = options.method.n && !job.simulation->portfolio->reduction().controls;
  return static_cast<std::size_t>(
      std::clamp(static_cast<double>(*options.paths), 256.0, only_centres ? 256 : affordable));
}

}  // namespace

double affordable_expectations(const Run& run, double path_cost) {
  const auto& paths = run.options().paths;
  return std::min(paths ? std::max(2e8, static_cast<double>(*paths) * path_cost) : 2e9,
                  1e8 * run.options().max_seconds.value_or(HUGE_VAL));
}

Estimator::Estimator(Run& run, std::shared_ptr<const Simulation> job,
                     const std::vector<TermKind>& kinds, ControlSource controls,
                     std::uint64_t purpose)
    : run_(&run),
      job_(std::move(job)),
      seed_(mix_seed({run.seed(), purpose, static_cast<std::uint64_t>(*job_->method.n)})),
      sobol_(job_->method.sampler == Sampler::sobol),
      has_base_(kinds[0] == TermKind::base) {
  reuses_ = has_base_ && kinds.size() > 1 && !sobol_ && !job_->portfolio->reduction().controls;
  terms_.reserve(kinds.size());
  for (const TermKind kind : kinds) {
    if (job_->term(kind).choices() == 0) continue;
    const std::uint64_t seed = mix_seed({seed_, terms_.size(), 1});
    fit(terms_.emplace_back(job_, kind), controls, seed);
  }
}

void Estimator::fit(TermSample& term, ControlSource& controls, std::uint64_t seed) {
  const Portfolio& portfolio = *job_->portfolio;
  const TermKind kind = term.job.term.kind();
  const bool with_coarse = reuses_ && kind == TermKind::refine;
  const Pilot pilot(term.job, seed, pilot_paths(*run_, term.job), with_coarse);
  const double allowed_error = run_->tol() / 20;
  std::vector<double>& betas = term.coefficients.betas;
  betas.resize(portfolio.betas());
  Expectations own;
  const Expectations* means = nullptr;
  if (controls.model != nullptr) {
    if (controls.betas.empty()) controls.betas = pilot.regress(*controls.model, allowed_error);
    betas = controls.betas;
    if (kind == TermKind::base) means = controls.model;
  } else if (portfolio.reduction().parity ||
             (portfolio.reduction().controls &&
              expectations_cost(*job_, kind) <= affordable_expectations(*run_, term.job.cost))) {
    own = scheme_expectations(*job_, {kind}, every_row(portfolio), controls.accuracy);
    betas = pilot.regress(own, allowed_error);
    means = &own;
  }
  for (std::size_t o = 0; o < outputs(); ++o) {
    const Output& output = portfolio.outputs()[o];
    const auto [constant, error] =
        means != nullptr ? means->constant(portfolio, output, betas) : std::pair(0.0, 0.0);
    term.coefficients.centres.push_back(pilot.mean(o, betas));
    term.constants.push_back(constant + term.coefficients.centres.back());
    term.constant_errors.push_back(error);
    term.pilot_variances.push_back(pilot.variance(o, betas));
    if (with_coarse) covariances_.push_back(pilot.coarse_covariance(o));
    if (terms_.size() > 1) continue;
    const double unit = portfolio.combinations()[output.combination].unit;
    const std::optional<double> known = portfolio.profile(output.contract).scales[output.strike];
    const double seen = 2 * std::sqrt(pilot.payoff_variance(o));
    const bool varied = seen > 1e-9 * std::abs(term.constants.back());
    scales_.push_back(known ? *known * unit : (varied ? seen : run_->spot() * unit));
  }
  if (with_coarse) term.coefficients.coarse_centres = terms_[0].coefficients.centres;
}

double Estimator::quantile(bool adaptive) const {
  // Stopping once the error looks small favours runs that underrate it; half the degrees of
  // freedom make up for that.
  const double replicates = replicates_ == 0 ? 32 : static_cast<double>(replicates_);
  const bool every_path_counts = started() && !sobol_ && terms_.size() == 1 && has_base_;
  const double degrees =
      every_path_counts ? std::min(static_cast<double>(paths(0)), 1e4) : replicates;
  return student_bound(run_->options().confidence, (adaptive ? degrees / 2 : degrees) - 1);
}

std::uint64_t Estimator::paths(std::size_t term) const {
  return terms_[term].paths() + (reuses_ && term == 0 ? terms_[1].paths() : 0);
}

PowerSums Estimator::total(std::size_t term, std::size_t output) const {
  PowerSums sums = terms_[term].total(output);
  if (reuses_ && term == 0) sums += terms_[1].total(outputs() + output);
  return sums;
}

double Estimator::mean(std::size_t term, std::size_t output) const {
  return terms_[term].constants[output] + total(term, output).mean();
}

/// The standard error of a sum of terms. Replicates are independent even where paths share a
/// Sobol' scramble, a choice of indices, or a place in two terms.
double Estimator::error(std::size_t first_term, std::size_t end_term, std::size_t output) const {
  if (!sobol_ && has_base_ && end_term == 1) {
    return std::sqrt(total(0, output).variance() / static_cast<double>(paths(0)));
  }
  double centre = 0;
  for (std::size_t t = first_term; t < end_term; ++t) centre += total(t, output).mean();
  double squares = 0;
  for (std::size_t r = 0; r < replicates_; ++r) {
    double deviation = -centre;
    for (std::size_t t = first_term; t < end_term; ++t) {
      PowerSums sums = terms_[t].replicate(r, output);
      if (reuses_ && t == 0) sums += terms_[1].replicate(r, outputs() + output);
      deviation += sums.mean();
    }
    squares += deviation * deviation;
  }
  return std::sqrt(squares / static_cast<double>(replicates_ * (replicates_ - 1)));
}

/// An event that M paths have not shown may still have a probability of a few in M, so its size
/// over M joins the error. That size is taken from the sample's own tail, or from the payoff's
/// scale where the variance rests on few paths or is next to nothing.
double Estimator::unseen(std::size_t output) const {
  if (!has_base_ || !job_->random()) return 0;
  const PowerSums sums = total(0, output);
  const double scale = scales_[output];
  const double events = sums.effective_count();
  const double tail = sums.tail();
  if (events < least_events || sums.variance() < 1e-5 * scale * scale) return std::max(scale, tail);
  const Portfolio& portfolio = *job_->portfolio;
  const double jumps =
      sums.count * jump_intensity(portfolio.dynamics().jumps) * portfolio.horizon();
  return std::max(2 * tail, jumps < least_events ? scale * std::min(jumps, 1.0) : 0);
}

/// The same for a term after the first, as a standard error. It is large while few paths matter.
double Estimator::unseen_in_correction(std::size_t term, std::size_t output) const {
  if (term == 0 || !started()) return 0;
  const PowerSums sums = total(term, output);
  const double scarcity = least_events / std::clamp(sums.effective_count(), 1.0, least_events);
  return std::sqrt(scarcity) * sums.tail() / sums.count;
}

void Estimator::summarise() {
  values_.assign(outputs(), 0);
  errors_.resize(outputs());
  for (std::size_t o = 0; o < outputs(); ++o) {
    for (std::size_t t = 0; t < terms_.size(); ++t) values_[o] += mean(t, o);
    errors_[o] = std::hypot(error(0, terms_.size(), o), unseen(o) / static_cast<double>(paths(0)));
    for (std::size_t t = 1; t < terms_.size(); ++t) {
      errors_[o] = std::hypot(errors_[o], unseen_in_correction(t, o));
    }
    if (std::isfinite(values_[o]) && std::isfinite(errors_[o])) continue;
    throw std::invalid_argument(
        "the model and method must keep payoffs within the range of a double, got an overflow "
        "with n = " +
        std::to_string(*job_->method.n) +
        R"(; raise n, use quadrature "tanh", or shorten the maturity)");
  }
}

double Estimator::constant_error(std::size_t output) const {
  double sum = 0;
  for (const TermSample& term : terms_) sum += term.constant_errors[output];
  return sum;
}

void Estimator::report(std::size_t output, std::map<std::string, TermEstimate>& terms) const {
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    TermEstimate& term = terms[term_name(terms_[t].job.term.kind())];
    term.mean.push_back(mean(t, output));
    term.std_error.push_back(error(t, t + 1, output));
    term.variance.push_back(total(t, output).variance());
    term.paths = static_cast<std::int64_t>(paths(t));
  }
}

}  // namespace heston_rg::detail

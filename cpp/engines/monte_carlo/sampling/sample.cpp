#include "engines/monte_carlo/sampling/sample.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "engines/monte_carlo/tails/rare_events.hpp"
#include "engines/monte_carlo/tails/spikes.hpp"
#include "random/quantiles.hpp"

namespace heston_rg::detail {
namespace {

// A correction may come from one time step alone, and from few of the paths that refine it. All
// paths of a block refine the same step, so each step needs several blocks. Beyond
// most_guarded_steps, neighbouring steps are so alike that no more paths are needed.
constexpr std::size_t least_paths_per_step = 2048;
constexpr std::size_t least_blocks_per_step = 8;
constexpr std::size_t most_guarded_steps = 128;

// The fewest paths of a correction that refines every step at once.
constexpr double least_correction_paths = 2048;

// Sampling ends at this share of max_seconds, to leave time for the last search for rare events.
constexpr double sampling_time_share = 0.95;

// The paper's formulas take a refinement to add 3/2 of the cost of the coarse path that it reuses.
constexpr double refinement_cost = 1.5;

double least_paths(const TermSetup& setup, bool is_base) {
  if (setup.term.choices() == 1) return is_base ? least_base_paths : least_correction_paths;
  const std::size_t steps = std::min(setup.simulation->grid.total_steps(), most_guarded_steps);
  return static_cast<double>(steps *
                             std::max(least_paths_per_step, least_blocks_per_step * setup.width));
}

Statistics pilot_statistics(const Estimator& estimator) {
  const TermSetup& first = estimator.terms[0].setup;
  Statistics statistics{.sobol = first.simulation->method.sampler == Sampler::sobol,
                        .by_blocks = first.simulation->method.sampler == Sampler::latin,
                        .reuses_coarse_paths = estimator.reuses_coarse_paths,
                        .scales = estimator.scales,
                        .constant_errors = std::vector<double>(estimator.scales.size()),
                        .covariances = estimator.covariances};
  for (const FittedTerm& term : estimator.terms) {
    const std::size_t index = statistics.terms.size();
    const bool reused = estimator.reuses_coarse_paths && index == 1;
    statistics.terms.push_back(
        {.is_probe = term.weight == 0,
         .is_afar = first.simulation->joint() && term.setup.simulation->n() < first.simulation->n(),
         .cost = reused ? refinement_cost * first.cost : term.setup.cost,
         .least_paths = least_paths(term.setup, index == 0),
         .block_width = term.setup.width,
         .pilot_variances = term.pilot_variances});
    for (std::size_t o = 0; o < statistics.outputs(); ++o) {
      statistics.terms.back().pilot_variances[o] *= std::pow(term.cautious_weight(), 2);
      statistics.constant_errors[o] += std::abs(term.weight) * term.constant_errors[o];
    }
  }
  return statistics;
}

}  // namespace

Sample::Sample(std::shared_ptr<const Estimator> estimator)
    : estimator_(std::move(estimator)), statistics_(pilot_statistics(*estimator_)) {}

double Sample::affordable_work(const Scheduler& scheduler, double time_share) const {
  time_share = std::min(time_share, sampling_time_share);
  if (statistics_.started()) return scheduler.affordable_work(time_share);
  // The first round cannot be abandoned, so it assumes no more than the speed of the slowest pilot.
  // It takes only this share of the time, to leave room for a wrong speed or a second round.
  constexpr double first_round_share = 0.4;
  const auto slowest = std::ranges::min_element(estimator_->terms, {}, &FittedTerm::pilot_speed);
  return first_round_share * scheduler.affordable_work(time_share, slowest->pilot_speed);
}

Round Sample::round_towards(Scheduler& scheduler, const std::vector<double>& errors,
                            double time_share) const {
  scheduler.expect(work_for(statistics_, errors, hopeful_gain) - statistics_.work_done(),
                   statistics_.started());
  return detail::round_towards(statistics_, errors, affordable_work(scheduler, time_share));
}

Round Sample::round_up_to(Scheduler& scheduler, double paths) const {
  scheduler.expect(paths * statistics_.path_cost() - statistics_.work_done(), true);
  return detail::round_up_to(statistics_, paths, affordable_work(scheduler, 1));
}

bool Sample::fits(const Round& round) const {
  if (statistics_.started() ? round.replicates != statistics_.replicates
                            : (round.replicates == 1) != statistics_.by_blocks)
    return false;
  for (std::size_t t = 0; t < round.paths.size(); ++t) {
    const std::uint64_t have = t < terms_.size() ? terms_[t].paths() : 0;
    const bool is_reused = t == 0 && estimator_->reuses_coarse_paths;
    const bool is_too_few =
        !is_reused && have + round.paths[t] < std::max<std::uint64_t>(round.replicates, 2);
    if (is_too_few ||
        (round.paths[t] > 0 && have % (round.replicates * statistics_.terms[t].block_width) != 0))
      return false;
  }
  return true;
}

void Sample::reach(Scheduler& scheduler, const std::vector<double>& errors, double time_share) {
  while (!meets(statistics_, errors) &&
         draw(scheduler, round_towards(scheduler, errors, time_share))) {
  }
}

void Sample::fill(Scheduler& scheduler, double paths) {
  while (draw(scheduler, detail::round_up_to(statistics_, paths, affordable_work(scheduler, 1)))) {
  }
}

void Sample::extend(Scheduler& scheduler, std::shared_ptr<const Estimator> longer) {
  Round round{statistics_.replicates, std::vector<std::uint64_t>(longer->terms.size())};
  estimator_ = std::move(longer);
  statistics_ = pilot_statistics(*estimator_);
  for (std::size_t t = terms_.size(); t < round.paths.size(); ++t) {
    const TermStatistics& term = statistics_.terms[t];
    const std::size_t layer = round.replicates * term.block_width;
    round.paths[t] = (static_cast<std::size_t>(term.least_paths) + layer - 1) / layer * layer;
  }
  draw(scheduler, round);
}

bool Sample::may_miss_rare_events() const {
  // The search is repeated once the sample has grown by this factor, since a larger sample reaches
  // further into the tails and can afford a closer search.
  constexpr double growth_between_looks = 4;
  const Valuation& valuation = estimator_->valuation();
  const auto may_hide = [&](const Output& output) {
    return valuation.may_hide_events(output.contract);
  };
  return valuation.process().square_root() != nullptr && estimator_->terms[0].setup.is_random() &&
         statistics_.terms[0].paths > growth_between_looks * paths_when_measured_ &&
         std::ranges::any_of(valuation.outputs(), may_hide);
}

void Sample::look_for_rare_events(double max_seconds) {
  const Valuation& valuation = estimator_->valuation();
  paths_when_measured_ = statistics_.terms[0].paths;
  for (std::size_t c = spikes_.size(); c < valuation.contracts(); ++c) {
    spikes_.push_back(valuation.may_hide_events(c)
                          ? spike_sizes(valuation.payoff(c).terms(), valuation.process())
                          : std::vector<double>(valuation.profile(c).strikes()));
  }
  for (std::size_t t = 0; t < terms_.size(); ++t) measure_excess(t, max_seconds);
}

bool Sample::outgrows_precision() const {
  const Simulation& simulation = estimator_->simulation();
  if (simulation.tuning.precision != Precision::single || !statistics_.started()) return false;
  const auto draws = static_cast<double>(simulation.grid.total_steps());
  for (std::size_t o = 0; o < statistics_.outputs(); ++o) {
    const PowerSums sums = total(0, o);
    // Rounding the spot moves the edges of a narrow payoff range by a real share of its width.
    const bool rests_on_spike = 4 * spike_of(estimator_->valuation().outputs()[o]) > sums.tail();
    if (rests_on_spike || feels_single_precision(sums, draws)) return true;
  }
  return false;
}

void Sample::measure_excess(std::size_t term, double max_seconds) {
  std::vector<PowerSums> seen(statistics_.outputs());
  for (std::size_t o = 0; o < seen.size(); ++o) seen[o] = total(term, o);
  const auto paths = static_cast<std::uint64_t>(seen[0].count);
  std::vector<Excess> excess = excess_over(
      seen, estimator_->terms[term], mix_seed({estimator_->seed, term, 3, paths}), max_seconds);
  excesses_.resize(std::max(excesses_.size(), term + 1));
  excesses_[term] = std::move(excess);
  summarise();
}

double Sample::spike_of(const Output& output) const {
  return output.contract < spikes_.size() ? spikes_[output.contract][output.strike] : 0;
}

double Sample::rare_size(std::size_t term, std::size_t output) const {
  return term < excesses_.size() ? excesses_[term][output].size(statistics_.terms[term].paths) : 0;
}

bool Sample::draw(Scheduler& scheduler, const Round& round) {
  if (std::ranges::max(round.paths) == 0) return false;
  for (std::size_t t = terms_.size(); t < estimator_->terms.size(); ++t) {
    terms_.emplace_back(estimator_->terms[t].coefficients.sums() / Coefficients::powers,
                        round.replicates);
  }
  const auto extend_terms = [&] {
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      const FittedTerm& term = estimator_->terms[t];
      terms_[t].extend(
          scheduler,
          {&estimator_->spec, &term.setup, &term.coefficients, mix_seed({estimator_->seed, t})},
          round.paths[t]);
    }
  };
  if (statistics_.started() && scheduler.clock().seconds_until(1) < HUGE_VAL) {
    std::vector<TermSample> before = terms_;
    if (!scheduler.clock().attempt(extend_terms)) {
      terms_ = std::move(before);
      return false;
    }
  } else {
    extend_terms();
  }
  statistics_.replicates = round.replicates;
  summarise();
  return true;
}

PowerSums Sample::total(std::size_t term, std::size_t output) const {
  PowerSums sums = terms_[term].total(output);
  if (estimator_->reuses_coarse_paths && term == 0) {
    sums += terms_[1].total(statistics_.outputs() + output);
  }
  return sums;
}

/// The standard error of a sum of terms. Replicates are independent even where paths share a
/// Sobol' scramble, a choice of indices, or a place in two terms.
double Sample::error(std::size_t first_term, std::size_t end_term, std::size_t output) const {
  if (statistics_.by_blocks) {
    // A few blocks estimate their variance poorly, and Latin sampling seldom beats independent
    // paths by much. So the error is never taken below that of independent paths.
    double square = 0;
    for (std::size_t t = first_term; t < end_term; ++t) {
      const PowerSums sums = total(t, output).times(estimator_->terms[t].cautious_weight());
      square +=
          std::max(sums.variance(), sums.variance_by_blocks(statistics_.blocks(t))) / sums.count;
    }
    return std::sqrt(square);
  }
  if (!statistics_.sobol && end_term == 1) {
    const PowerSums sums = total(0, output).times(estimator_->terms[0].cautious_weight());
    return std::sqrt(sums.variance() / sums.count);
  }
  const std::size_t replicates = statistics_.replicates;
  double centre = 0;
  for (std::size_t t = first_term; t < end_term; ++t) {
    centre += estimator_->terms[t].cautious_weight() * total(t, output).mean();
  }
  double squares = 0;
  for (std::size_t r = 0; r < replicates; ++r) {
    double deviation = -centre;
    for (std::size_t t = first_term; t < end_term; ++t) {
      PowerSums sums = terms_[t].replicate(r, output);
      if (estimator_->reuses_coarse_paths && t == 0) {
        sums += terms_[1].replicate(r, statistics_.outputs() + output);
      }
      deviation += estimator_->terms[t].cautious_weight() * sums.mean();
    }
    squares += deviation * deviation;
  }
  return std::sqrt(squares / static_cast<double>(replicates * (replicates - 1)));
}

void Sample::split_noise(std::size_t output, double confidence, double quantile,
                         ErrorParts& parts) const {
  constexpr double least_groups = 4;
  parts.deviations.assign(terms_[0].deviations(output).size(), 0);
  if (estimator_->reuses_coarse_paths) {
    parts.apart = quantile * statistics_.seen_errors[output];
    return;
  }
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const auto groups = static_cast<double>(terms_[t].groups());
    if (groups < least_groups) {
      parts.apart = std::hypot(parts.apart, quantile * statistics_.terms[t].errors[output]);
      continue;
    }
    const double scale = student_bound(confidence, groups - 1) *
                         estimator_->terms[t].cautious_weight() * std::sqrt(groups / (groups - 1));
    const std::vector<double> own = terms_[t].deviations(output);
    for (std::size_t g = 0; g < own.size(); ++g) parts.deviations[g] += scale * own[g];
  }
}

double Sample::whole_error(std::size_t terms, std::size_t output) const {
  const Statistics& s = statistics_;
  double sum = std::hypot(terms == terms_.size() ? s.seen_errors[output] : error(0, terms, output),
                          s.unseen_sizes[output] / s.terms[0].paths);
  for (std::size_t t = 1; t < terms; ++t) sum = std::hypot(sum, s.terms[t].unseen_errors[output]);
  return sum;
}

void Sample::summarise() {
  Statistics& s = statistics_;
  const std::vector<double> zeros(s.outputs());
  s.values = s.seen_errors = s.unseen_sizes = s.errors = s.value_errors = zeros;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    TermStatistics& term = s.terms[t];
    term.paths = total(t, 0).count;
    term.means = term.unweighted_means = term.errors = term.variances = term.unseen_errors = zeros;
    for (std::size_t o = 0; o < s.outputs(); ++o) {
      const FittedTerm& fitted = estimator_->terms[t];
      const PowerSums sums = total(t, o).times(fitted.cautious_weight());
      term.unweighted_means[o] = fitted.constants[o] + total(t, o).mean();
      term.means[o] = fitted.weight * term.unweighted_means[o];
      term.errors[o] = error(t, t + 1, o);
      term.variances[o] = sums.variance();
      if (t > 0)
        term.unseen_errors[o] =
            unseen_error_of_correction(sums, std::abs(fitted.cautious_weight()) * rare_size(t, o));
      s.values[o] += term.means[o];
    }
  }
  const Valuation& valuation = estimator_->valuation();
  const double jumps = rarest_jumps(valuation, s.terms[0].paths);
  const auto weighted =
      static_cast<std::size_t>(std::ranges::count(s.terms, false, &TermStatistics::is_probe));
  const bool may_miss = estimator_->terms[0].setup.is_random();
  std::vector<double> tails = zeros;
  for (std::size_t o = 0; o < s.outputs(); ++o) tails[o] = total(0, o).tail();
  const std::vector<double> ties = tie_sizes(estimator_->spec.derivatives, tails);
  for (std::size_t o = 0; o < s.outputs(); ++o) {
    s.seen_errors[o] = terms_.size() == 1 ? s.terms[0].errors[o] : error(0, terms_.size(), o);
    // A probe's noise can cancel some of the others' by chance, which must not lower the error.
    if (weighted < terms_.size())
      s.seen_errors[o] = std::max(s.seen_errors[o], error(0, weighted, o));
    if (may_miss) {
      const double leap = leap_size(valuation, o, s.scales[o]);
      const Output& output = valuation.outputs()[o];
      const Profile& profile = valuation.profile(output.contract);
      const double jump = std::max(profile.remote_jumps[output.strike], spike_of(output));
      s.unseen_sizes[o] =
          unseen_size(total(0, o), s.scales[o], jumps, leap,
                      std::max({jump * output.units.size, rare_size(0, o), ties[o]}));
      // The smooth part of a finite difference may vary on every path, and so hide that no path has
      // crossed a jump of the payoff. The size of that jump is known only for a contract that
      // states its scale and has no early exercise.
      const bool knows_leap = !valuation.decides() && profile.scales[output.strike];
      if (knows_leap && total(0, o).variance() * s.terms[0].paths < leap * leap)
        s.unseen_sizes[o] = std::max(s.unseen_sizes[o], leap);
    }
    s.value_errors[o] = whole_error(weighted, o);
    s.errors[o] = whole_error(terms_.size(), o);
    if (std::isfinite(s.values[o]) && std::isfinite(s.errors[o])) continue;
    s.overflowed = true;
    if (estimator_->simulation().tuning.precision == Precision::single) return;
    throw std::invalid_argument(
        "the model and method must keep payoffs within the range of a double, got an overflow "
        "with n = " +
        std::to_string(*estimator_->simulation().method.n) +
        R"(; raise n, use quadrature "tanh", or shorten the maturity)");
  }
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/sampling/sample.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "engines/monte_carlo/tails/rare_events.hpp"
#include "engines/monte_carlo/tails/spikes.hpp"

namespace heston_rg::detail {
namespace {

// A correction may come from one step alone, and from few of that step's paths. A block refines one
// step, so each step needs several blocks; past most_guarded_steps, neighbours are much alike.
constexpr std::size_t least_paths_per_step = 2048;
constexpr std::size_t least_blocks_per_step = 8;
constexpr std::size_t most_guarded_steps = 128;

constexpr double least_correction_paths = 2048;  // Of one that every step adds to.

// Of max_seconds. The rest is for the last look for rare events.
constexpr double sampling_time_share = 0.95;

// The paper's formulas take a refinement to add 3/2 of the cost of the coarse path that it reuses.
constexpr double refinement_cost = 1.5;

double least_paths(const TermSetup& setup, bool is_leading_base) {
  if (setup.term.choices() == 1) return is_leading_base ? least_base_paths : least_correction_paths;
  const std::size_t steps = std::min(setup.simulation->grid.total_steps(), most_guarded_steps);
  return static_cast<double>(steps *
                             std::max(least_paths_per_step, least_blocks_per_step * setup.width));
}

Statistics pilot_statistics(const Estimator& estimator) {
  const TermSetup& first = estimator.terms[0].setup;
  Statistics statistics{.sobol = first.simulation->method.sampler == Sampler::sobol,
                        .by_blocks = first.simulation->method.sampler == Sampler::latin,
                        .has_base = first.term.kind() == TermKind::base,
                        .reuses_coarse_paths = estimator.reuses_coarse_paths,
                        .scales = estimator.scales,
                        .constant_errors = std::vector<double>(estimator.scales.size()),
                        .covariances = estimator.covariances};
  for (const FittedTerm& term : estimator.terms) {
    const std::size_t index = statistics.terms.size();
    const bool reused = estimator.reuses_coarse_paths && index == 1;
    statistics.terms.push_back(
        {.cost = reused ? refinement_cost * first.cost : term.setup.cost,
         .least_paths = least_paths(term.setup, index == 0 && statistics.has_base),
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
  // A first round cannot be abandoned, so it goes by the speed of its own pilots too. It leaves
  // room for that to be wrong, or else for a second round of its own size.
  constexpr double first_round_share = 0.4;
  const auto slowest = std::ranges::min_element(estimator_->terms, {}, &FittedTerm::pilot_speed);
  return first_round_share * scheduler.affordable_work(time_share, slowest->pilot_speed);
}

bool Sample::grow(Scheduler& scheduler, const std::vector<double>& errors, double time_share) {
  if (meets(statistics_, errors)) return false;
  scheduler.expect(work_for(statistics_, errors, hopeful_gain) - statistics_.work_done(),
                   statistics_.started() && statistics_.has_base);
  return draw(scheduler,
              round_towards(statistics_, errors, affordable_work(scheduler, time_share)));
}

bool Sample::fill(Scheduler& scheduler, double paths, double last_share) {
  // Rounds let max_seconds stop the run, and leave the same bits when it does not.
  while (statistics_.terms[0].paths < paths ||
         statistics_.terms.back().paths < last_share * paths) {
    if (!draw(scheduler,
              round_up_to(statistics_, paths, last_share, affordable_work(scheduler, 1))))
      return false;
  }
  return true;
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

bool Sample::look_for_rare_events(double max_seconds) {
  // A sample this many times larger reaches further, and can afford a closer look.
  constexpr double growth_between_looks = 4;
  // If the base term's errors grow by so much, its rare events matter to the bias too.
  constexpr double telling_growth = 1.25;
  const Valuation& valuation = estimator_->valuation();
  const bool is_known = std::ranges::none_of(valuation.outputs(), [&](const Output& output) {
    return valuation.may_hide_events(output.contract);
  });
  const double paths = statistics_.terms[0].paths;
  if (is_known || valuation.process().square_root() == nullptr ||
      !estimator_->terms[0].setup.is_random() ||
      paths <= growth_between_looks * paths_when_measured_)
    return false;
  paths_when_measured_ = paths;
  const std::vector<double> before = statistics_.errors;
  for (std::size_t c = spikes_.size(); c < valuation.contracts(); ++c) {
    spikes_.push_back(valuation.may_hide_events(c)
                          ? spike_sizes(valuation.payoff(c).terms(), valuation.process())
                          : std::vector<double>(valuation.profile(c).strikes()));
  }
  measure_excess(0, max_seconds);
  const auto is_alike = [](double now, double then) { return now <= telling_growth * then; };
  if (excesses_.size() == 1 && std::ranges::equal(statistics_.errors, before, is_alike))
    return true;
  for (std::size_t t = 1; t < terms_.size(); ++t) measure_excess(t, max_seconds);
  return true;
}

bool Sample::outgrows_precision() const {
  const Simulation& simulation = estimator_->simulation();
  if (simulation.tuning.precision != Precision::single || !statistics_.started()) return false;
  const auto draws = static_cast<double>(simulation.grid.total_steps());
  for (std::size_t o = 0; o < statistics_.outputs(); ++o) {
    const PowerSums sums = total(0, o);
    // The rounding of a spot moves the edges of a narrow range by a share of its width.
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
  if (statistics_.started() && scheduler.seconds_until(1) < HUGE_VAL) {
    std::vector<TermSample> before = terms_;
    if (!scheduler.attempt(extend_terms)) {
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
    // Few blocks know their variance poorly, and tiles seldom beat independent paths by much.
    double square = 0;
    for (std::size_t t = first_term; t < end_term; ++t) {
      const PowerSums sums = total(t, output).times(estimator_->terms[t].cautious_weight());
      square +=
          std::max(sums.variance(), sums.variance_by_blocks(statistics_.blocks(t))) / sums.count;
    }
    return std::sqrt(square);
  }
  if (!statistics_.sobol && statistics_.has_base && end_term == 1) {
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

void Sample::summarise() {
  Statistics& s = statistics_;
  const std::vector<double> zeros(s.outputs());
  s.values = s.seen_errors = s.unseen_sizes = s.errors = zeros;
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
  const bool may_miss = s.has_base && estimator_->terms[0].setup.is_random();
  for (std::size_t o = 0; o < s.outputs(); ++o) {
    s.seen_errors[o] = terms_.size() == 1 ? s.terms[0].errors[o] : error(0, terms_.size(), o);
    if (may_miss) {
      const double leap = leap_size(valuation, o, s.scales[o]);
      const Output& output = valuation.outputs()[o];
      const Profile& profile = valuation.profile(output.contract);
      const double jump = std::max(profile.remote_jumps[output.strike], spike_of(output));
      s.unseen_sizes[o] = unseen_size(total(0, o), s.scales[o], jumps, leap,
                                      std::max(jump * output.units.size, rare_size(0, o)));
      // The smooth part of a bump may vary on every path, and hide that none has crossed a jump.
      // Only a contract without rights that states its scale tells the size of that jump.
      const bool knows_leap = !valuation.decides() && profile.scales[output.strike];
      if (knows_leap && total(0, o).variance() * s.terms[0].paths < leap * leap)
        s.unseen_sizes[o] = std::max(s.unseen_sizes[o], leap);
    }
    s.errors[o] = std::hypot(s.seen_errors[o], s.unseen_sizes[o] / s.terms[0].paths);
    for (std::size_t t = 1; t < terms_.size(); ++t) {
      s.errors[o] = std::hypot(s.errors[o], s.terms[t].unseen_errors[o]);
    }
    if (std::isfinite(s.values[o]) && std::isfinite(s.errors[o])) continue;
    throw std::invalid_argument(
        "the model and method must keep payoffs within the range of a double, got an overflow "
        "with n = " +
        std::to_string(*estimator_->simulation().method.n) +
        R"(; raise n, use quadrature "tanh", or shorten the maturity)");
  }
}

}  // namespace heston_rg::detail

// The Estimator's sample sizes: paths go to terms in proportion to sqrt(variance / cost).
#include <algorithm>
#include <cmath>

#include "pricing/estimator.hpp"

namespace heston_rg::detail {
namespace {

constexpr double sobol_replicates = 32;
constexpr double most_replicates = 512;
constexpr double least_base_paths = 8192;
constexpr double most_growth = 16;
constexpr double first_round_work = 1e7;
constexpr auto most_paths = static_cast<double>(limits::paths);

/// Sobol' points are best in powers of two; between those, go by quarters.
double round_blocks(double blocks, bool sobol) {
  if (!sobol || blocks <= 4) return std::ceil(blocks);
  const double quarter = std::exp2(std::floor(std::log2(blocks)) - 2);
  return std::ceil(blocks / quarter) * quarter;
}

}  // namespace

double Estimator::cost(std::size_t term) const {
  // The paper's formulas take a refinement to add 3/2 of the cost of the coarse path that it
  // reuses.
  return reuses_ && term == 1 ? 1.5 * terms_[0].job.cost : terms_[term].job.cost;
}

double Estimator::path_cost() const {
  double sum = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) sum += cost(t);
  return sum;
}

double Estimator::work_done() const {
  double sum = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) sum += static_cast<double>(paths(t)) * cost(t);
  return sum;
}

void Estimator::begin(double expected_paths) {
  const double by_size = expected_paths / static_cast<double>(8 * terms_[0].job.width);
  double count = sobol_ ? sobol_replicates : std::clamp(by_size, sobol_replicates, most_replicates);
  count = std::min(count, std::max(expected_paths, 2.0));
  replicates_ = static_cast<std::size_t>(count);
  for (std::size_t t = 0; t < terms_.size(); ++t)
    terms_[t].begin(mix_seed({seed_, t}), replicates_);
}

/// A correction may come from one step alone, and few of its paths: every step needs its blocks.
double Estimator::least_paths(std::size_t term) const {
  const TermSetup& own = terms_[term].job;
  if (own.term.choices() == 1)
    return term == 0 && has_base_ ? least_base_paths : least_base_paths / 2;
  const std::size_t steps = std::min<std::size_t>(job_->grid.total_steps(), 128);
  return static_cast<double>(steps * std::max<std::size_t>(2048, 8 * own.width));
}

std::vector<double> Estimator::allocate(const std::vector<double>& errors, double gain) const {
  std::vector<double> wanted(terms_.size());
  std::vector<double> variances(terms_.size());
  for (std::size_t o = 0; o < outputs(); ++o) {
    if (started() && errors_[o] <= errors[o]) continue;
    double modelled = 0;
    double observed = started() ? std::pow(error(0, terms_.size(), o), 2) : 0;
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      const auto count = static_cast<double>(paths(t));
      if (!started()) {
        variances[t] = terms_[t].pilot_variances[o] / (sobol_ ? gain : 1);
      } else {
        variances[t] = sobol_ ? std::pow(error(t, t + 1, o), 2) * count : total(t, o).variance();
      }
      // With M2 of the M1 base paths reused, the variance is (sigma^2 + 2 Gamma) / M1 + V / M2.
      if (reuses_ && t == 0) variances[0] += 2 * std::max(covariances_[o], -0.45 * variances[0]);
      if (!started()) continue;
      const double doubt = std::pow(unseen_in_correction(t, o), 2);
      variances[t] += doubt * count;
      observed += doubt;
      modelled += variances[t] / count;
    }
    const double correction = modelled > 0 ? observed / modelled : 1;
    double sum = 0;
    for (std::size_t t = 0; t < terms_.size(); ++t) sum += std::sqrt(variances[t] * cost(t));
    // Unseen events take (b / M)^2 of the squared error, and the base term's variance a / M.
    const double target = std::max(errors[o], 1e-150);
    const double per_variance = correction * sum / target / target;
    const double a = per_variance * std::sqrt(variances[0] / cost(0));
    const double b = started() ? unseen(o) / target : 0;
    const double unseen_share =
        b > 0 ? std::min(std::pow(b / (a / 2 + std::hypot(a / 2, b)), 2), 0.9) : 0;
    if (b > 0) wanted[0] = std::max(wanted[0], b / std::sqrt(unseen_share));
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      const double count = per_variance * std::sqrt(variances[t] / cost(t)) / (1 - unseen_share);
      wanted[t] = std::max(wanted[t], count);
    }
  }
  for (double& count : wanted) count = std::isnan(count) ? most_paths : std::min(count, most_paths);
  if (reuses_) wanted[0] = std::max(wanted[0], wanted[1]);
  return wanted;
}

double Estimator::work_for(const std::vector<double>& errors, double gain) const {
  const std::vector<double> wanted = allocate(errors, gain);
  double work = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    work += std::max({wanted[t], least_paths(t), static_cast<double>(paths(t))}) * cost(t);
  }
  return work;
}

/// Brings the terms to about these counts, as far as time allows; to `exactly` if they reach it.
bool Estimator::extend(std::vector<double> counts, double time_share, std::uint64_t exactly) {
  const auto round = static_cast<double>(replicates_ * terms_[0].job.width);
  double work = 0;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    counts[t] = std::max(counts[t], static_cast<double>(paths(t)));
    if (counts[t] > static_cast<double>(paths(t))) {
      counts[t] = std::min(round_blocks(counts[t] / round, sobol_) * round, most_paths);
    }
    if (exactly > 0) counts[t] = std::min(counts[t], static_cast<double>(exactly));
    work += (counts[t] - static_cast<double>(paths(t))) * cost(t);
  }
  const double affordable = 0.9 * run_->affordable_work(time_share);
  const double before = work_done();
  // With no time for one round of wide blocks, part of a round must do, and nothing can follow it.
  if (!started() && affordable < round * path_cost()) {
    for (double& count : counts)
      count = std::min(count, static_cast<double>(replicates_ * sobol_run));
  }
  if (terms_.back().paths() % static_cast<std::uint64_t>(round) != 0) return false;
  // Corrections go first, since the base term may reuse their paths.
  for (std::size_t t = terms_.size(); t-- > 0;) {
    double more = counts[t] - static_cast<double>(paths(t));
    if (work > affordable && more > round) {
      more = std::max(std::floor(more * affordable / work / round), started() ? 0.0 : 1.0) * round;
    } else if (work > affordable && started()) {
      more = 0;
    }
    if (more > 0) terms_[t].extend(*run_, terms_[t].paths() + static_cast<std::uint64_t>(more));
  }
  summarise();
  return work_done() > before;
}

bool Estimator::grow(const std::vector<double>& errors, double time_share) {
  constexpr double hopeful_gain = 256;
  std::vector<double> counts = allocate(errors, hopeful_gain);
  if (started() && std::ranges::max(counts) == 0) return false;
  run_->expect(work_for(errors, hopeful_gain) - work_done(), started() && has_base_);
  if (!started()) begin(std::max(counts[0], least_base_paths));
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const auto have = static_cast<double>(paths(t));
    if (!started()) {
      counts[t] = std::max(std::min(counts[t], first_round_work / cost(t)), least_paths(t));
    } else if (counts[t] > have) {
      // The error of Sobol' points falls faster than that of independent ones.
      const double growth = sobol_ ? std::pow(counts[t] / have, 0.7) : 1.02 * counts[t] / have;
      counts[t] = have * std::min(growth, most_growth);
      // A long stride lands on a power of two, from which the next is judged better.
      if (sobol_ && growth > 2) counts[t] = std::exp2(std::floor(std::log2(counts[t])));
    }
  }
  return extend(counts, time_share, 0);
}

bool Estimator::run(std::uint64_t count) {
  const auto all = static_cast<double>(count);
  run_->expect(all * path_cost(), run_->options().paths == static_cast<std::int64_t>(count));
  begin(all);
  // Rounds let max_seconds stop the run, and leave the same bits when it does not.
  double next = first_round_work / path_cost();
  while (extend(std::vector(terms_.size(), std::clamp(next, 1.0, all)), 1, count)) {
    if (paths(0) == count && terms_.back().paths() == count) return true;
    next = most_growth * static_cast<double>(terms_.back().paths());
  }
  return false;
}

}  // namespace heston_rg::detail

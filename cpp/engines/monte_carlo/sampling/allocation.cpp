#include "engines/monte_carlo/sampling/allocation.hpp"

#include <algorithm>
#include <cmath>

#include "heston_rg/limits.hpp"
#include "simd/kernels.hpp"

namespace heston_rg::detail {
namespace {

constexpr auto most_paths = static_cast<double>(limits::paths);

constexpr double hurried_replicates = 4;  // The fewest that max_seconds may leave.

// The first round is large enough to estimate the variances, and small enough to waste little.
constexpr double first_round_work = 1e7;
// One round multiplies the paths by at most this, since a variance is not trusted any further.
constexpr double most_growth = 16;
// The error of Sobol' points falls like M^-0.7 or so, while allocate() assumes M^-0.5.
constexpr double sobol_growth_power = 0.7;
// With Latin blocks, a round that needs more growth than long_stride stops short by up to that
// factor, and never multiplies the paths by more than most_block_growth.
constexpr double long_stride = 1.3;
constexpr double most_block_growth = 3;
// A round aims slightly past its target, so that the run does not end in many tiny rounds.
constexpr double overshoot = 1.02;
// A round plans for only this share of the time left, since the speed is an estimate.
constexpr double time_margin = 0.9;

// Gamma, the covariance of a correction with its coarse payoff, is known only from the pilot. It is
// floored at this multiple of the base term's variance, which -1/2 would cancel altogether.
constexpr double least_relative_covariance = -0.45;
// The allowance for unseen events takes at most this share of a squared error. The rest is left to
// the variances, so that the corrections need finitely many paths.
constexpr double most_unseen_share = 0.9;
// A target error is raised to this, so that its square does not underflow.
constexpr double least_error = 1e-150;

/// For each term, M times the variance of the mean of its M paths, in output o.
std::vector<double> effective_variances(const Statistics& s, std::size_t o, double gain) {
  std::vector<double> variances;
  for (std::size_t t = 0; t < s.terms.size(); ++t) {
    const TermStatistics& term = s.terms[t];
    double variance = s.pilot_variance(t, o, gain);
    if (s.started()) {
      variance =
          s.sobol || s.by_blocks ? std::pow(term.errors[o], 2) * term.paths : term.variances[o];
    }
    // With M2 of the M1 base paths reused, the variance is (sigma^2 + 2 Gamma) / M1 + V / M2.
    if (s.reuses_coarse_paths && t == 0) {
      variance += 2 * std::max(s.covariances[o], least_relative_covariance * variance);
    }
    if (s.started()) variance += std::pow(term.unseen_errors[o], 2) * term.paths;
    variances.push_back(variance);
  }
  return variances;
}

/// The squared error that the replicates show, divided by the one that the variances predict.
double observed_over_modelled(const Statistics& s, std::size_t o,
                              const std::vector<double>& variances) {
  if (!s.started()) return 1;
  double observed = std::pow(s.seen_errors[o], 2);
  double modelled = 0;
  for (std::size_t t = 0; t < s.terms.size(); ++t) {
    observed += std::pow(s.terms[t].unseen_errors[o], 2);
    modelled += variances[t] / s.terms[t].paths;
  }
  return modelled > 0 ? observed / modelled : 1;
}

std::size_t replicates_for(const Statistics& s, double expected_paths, double affordable) {
  if (s.started()) return s.replicates;
  if (s.by_blocks) return 1;
  const double in_time =
      std::max(time_margin * affordable / (row_granule * s.path_cost()), hurried_replicates);
  const double count = std::min(static_cast<double>(usual_replicates), in_time);
  return static_cast<std::size_t>(std::min(count, std::max(expected_paths, 2.0)));
}

/// Rounds a number of blocks up. Sobol' points are best in powers of two, so their blocks are
/// rounded to a power of two times 1, 1.25, 1.5 or 1.75.
double round_blocks(double blocks, bool sobol) {
  if (!sobol || blocks <= 4) return std::ceil(blocks);
  const double quarter = std::exp2(std::floor(std::log2(blocks)) - 2);
  return std::ceil(blocks / quarter) * quarter;
}

/// The round that brings each term to about its count of paths and to no more than `cap`, within
/// the affordable work. Paths are added in layers, and a layer is one block for each replicate.
Round make_round(const Statistics& s, std::size_t replicates, std::vector<double> counts,
                 double cap, double affordable) {
  Round round{replicates, std::vector<std::uint64_t>(s.terms.size())};
  const auto layer_of = [&](std::size_t t) {
    return static_cast<double>(replicates * s.terms[t].block_width);
  };
  for (std::size_t t = s.reuses_coarse_paths ? 1 : 0; t < s.terms.size(); ++t) {
    if (std::fmod(s.terms[t].paths, layer_of(t)) != 0) return round;
  }
  double work = 0;
  for (std::size_t t = 0; t < s.terms.size(); ++t) {
    const double layer = layer_of(t);
    const double have = s.terms[t].paths;
    const double whole = counts[t] > have ? round_blocks(counts[t] / layer, s.sobol) * layer : have;
    counts[t] = std::min(whole, cap);
    work += (counts[t] - have) * s.terms[t].cost;
  }
  affordable *= time_margin;
  // If there is no time for one whole layer, the round takes part of one and is the last.
  if (!s.started() && affordable < layer_of(0) * s.path_cost()) {
    const double run = std::max(static_cast<double>(replicates), hurried_replicates) * row_granule;
    const double most = run * std::max(std::floor(affordable / s.path_cost() / run), 1.0);
    for (double& count : counts) count = std::min(count, most);
  }
  // Corrections go first, since the base term may reuse their paths.
  for (std::size_t t = s.terms.size(); t-- > 0;) {
    const double layer = layer_of(t);
    double more = counts[t] - s.terms[t].paths;
    if (s.reuses_coarse_paths && t == 0) more -= static_cast<double>(round.paths[1]);
    if (work > affordable && more > layer) {
      more =
          std::max(std::floor(more * affordable / work / layer), s.started() ? 0.0 : 1.0) * layer;
    } else if (work > affordable && s.started()) {
      more = 0;
    }
    if (more > 0) round.paths[t] = static_cast<std::uint64_t>(more);
  }
  return round;
}

}  // namespace

bool meets(const Statistics& statistics, const std::vector<double>& errors) {
  return statistics.started() && std::ranges::equal(statistics.errors, errors, std::less_equal{});
}

std::vector<double> allocate(const Statistics& statistics, const std::vector<double>& errors,
                             double gain) {
  const std::vector<TermStatistics>& terms = statistics.terms;
  std::vector<double> wanted(terms.size());
  for (std::size_t o = 0; o < statistics.outputs(); ++o) {
    if (statistics.started() && statistics.errors[o] <= errors[o]) continue;
    // M_t = sqrt(V_t / c_t) sum_s sqrt(V_s c_s) / error^2
    const std::vector<double> variances = effective_variances(statistics, o, gain);
    double sum = 0;
    for (std::size_t t = 0; t < terms.size(); ++t) sum += std::sqrt(variances[t] * terms[t].cost);
    const double target = std::max(errors[o], least_error);
    const double factor = observed_over_modelled(statistics, o, variances) * sum / target / target;
    // With M base paths, unseen events take the share (b / M)^2 of the squared target error, and
    // the variances take a / M. Solve for the M at which the two shares add up to 1.
    const double a = factor * std::sqrt(variances[0] / terms[0].cost);
    const double b = statistics.started() ? statistics.unseen_sizes[o] / target : 0;
    const double unseen_share =
        b > 0 ? std::min(std::pow(b / (a / 2 + std::hypot(a / 2, b)), 2), most_unseen_share) : 0;
    if (b > 0) wanted[0] = std::max(wanted[0], b / std::sqrt(unseen_share));
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const double count = factor * std::sqrt(variances[t] / terms[t].cost) / (1 - unseen_share);
      wanted[t] = std::max(wanted[t], count);
    }
  }
  for (double& count : wanted) count = std::isnan(count) ? most_paths : std::min(count, most_paths);
  if (statistics.reuses_coarse_paths) wanted[0] = std::max(wanted[0], wanted[1]);
  return wanted;
}

double work_for(const Statistics& statistics, const std::vector<double>& errors, double gain) {
  const std::vector<double> wanted = allocate(statistics, errors, gain);
  double work = 0;
  for (std::size_t t = 0; t < wanted.size(); ++t) {
    const TermStatistics& term = statistics.terms[t];
    work += std::max({wanted[t], term.least_paths, term.paths}) * term.cost;
  }
  return work;
}

Round round_towards(const Statistics& statistics, const std::vector<double>& errors,
                    double affordable) {
  std::vector<double> counts = allocate(statistics, errors, hopeful_gain);
  const std::size_t replicates =
      replicates_for(statistics, std::max(counts[0], least_base_paths), affordable);
  for (std::size_t t = 0; t < counts.size(); ++t) {
    const TermStatistics& term = statistics.terms[t];
    if (!statistics.started()) {
      counts[t] = std::max(std::min(counts[t], first_round_work / term.cost), term.least_paths);
    } else if (counts[t] > term.paths) {
      const double growth = statistics.sobol ? std::pow(counts[t] / term.paths, sobol_growth_power)
                                             : overshoot * counts[t] / term.paths;
      counts[t] = term.paths * std::min(growth, most_growth);
      // Blocks can be added in any number, so a large growth stops short and is estimated again.
      if (statistics.by_blocks && growth > long_stride)
        counts[t] =
            term.paths * std::min(std::max(growth / long_stride, long_stride), most_block_growth);
      // A large growth is rounded down to a power of two, where the error is estimated better.
      if (statistics.sobol && growth > 2) counts[t] = std::exp2(std::floor(std::log2(counts[t])));
    }
  }
  return make_round(statistics, replicates, std::move(counts), most_paths, affordable);
}

Round round_up_to(const Statistics& statistics, double paths, double affordable) {
  const TermStatistics& base = statistics.terms[0];
  double cost = 0;
  for (const TermStatistics& term : statistics.terms) cost += term.is_probe ? 0 : term.cost;
  const double next = std::clamp(
      statistics.started() ? most_growth * base.paths : first_round_work / cost, 1.0, paths);
  std::vector<double> counts;
  counts.reserve(statistics.terms.size());
  for (const TermStatistics& term : statistics.terms)
    counts.push_back(next *
                     (term.is_probe || term.is_afar ? std::min(term.least_paths / paths, 1.0) : 1));
  // A probe takes no more paths than give the least error for the work, on average over the outputs
  // that it varies in.
  std::vector<double> ratios(counts.size());
  std::vector<double> outputs(counts.size());
  for (std::size_t o = 0; o < statistics.outputs(); ++o) {
    const std::vector<double> variances = effective_variances(statistics, o, 1);
    for (std::size_t t = 1; t < counts.size(); ++t) {
      if (variances[t] <= 0) continue;
      const double ratio = variances[t] * base.cost / (variances[0] * statistics.terms[t].cost);
      ratios[t] += std::clamp(ratio, 0.0, 1.0);
      ++outputs[t];
    }
  }
  const std::size_t replicates = replicates_for(statistics, paths, affordable);
  for (std::size_t t = 1; t < counts.size(); ++t) {
    // The work hardly changes near its least, so the nearest number of layers will do.
    const auto layer = static_cast<double>(replicates * statistics.terms[t].block_width);
    const double best = next * std::sqrt(ratios[t] / std::max(outputs[t], 1.0));
    counts[t] =
        std::max(counts[t], std::min(best, std::max(std::round(best / layer), 1.0) * layer));
  }
  return make_round(statistics, replicates, std::move(counts), paths, affordable);
}

}  // namespace heston_rg::detail

// A sum of terms on one grid: their controls, their sample sizes, and what they say so far.
#pragma once

#include <map>
#include <vector>

#include "pricing/pilot.hpp"
#include "pricing/term_sample.hpp"

namespace heston_rg::detail {

/// What Sobol' points are taken to do to a variance, before a sample tells.
inline constexpr double usual_gain = 8;
inline constexpr double best_gain = 64;

/// Where the controls' means come from.
struct ControlSource {
  const Expectations* model{};  ///< If null, the scheme's: then each term has betas of its own.
  double accuracy{};
  /// With the model's means: the betas of every term. If empty, they are fitted to the first.
  std::vector<double> betas{};
};

/// The work that the scheme's means may cost a term before it goes without controls.
double affordable_expectations(const Run& run, double path_cost);

class Estimator {
 public:
  /// Runs the pilots. Estimators of different purposes draw independent paths.
  Estimator(Run& run, std::shared_ptr<const Simulation> job, const std::vector<TermKind>& kinds,
            ControlSource controls, std::uint64_t purpose = 0);

  [[nodiscard]] const Simulation& job() const { return *job_; }
  [[nodiscard]] const std::shared_ptr<const Simulation>& shared_job() const { return job_; }
  /// Of one path of the first term, divided by gain for Sobol' points.
  [[nodiscard]] double pilot_variance(std::size_t output, double gain) const {
    return terms_[0].pilot_variances[output] / (sobol_ ? gain : 1);
  }
  [[nodiscard]] const std::vector<double>& betas() const { return terms_[0].coefficients.betas; }
  /// The size of an output's changes from path to path.
  [[nodiscard]] double scale(std::size_t output) const { return scales_[output]; }
  /// Standard errors to half-widths, for a run that stops when they are small enough or not.
  [[nodiscard]] double quantile(bool adaptive) const;

  /// The total work for these standard errors. Until there is a sample, Sobol' points are taken to
  /// divide the variance by gain.
  [[nodiscard]] double work_for(const std::vector<double>& errors, double gain) const;
  [[nodiscard]] double work_done() const;
  [[nodiscard]] double path_cost() const;
  /// One round towards these standard errors, within this share of max_seconds. False if they are
  /// met, or if a limit allows no more.
  bool grow(const std::vector<double>& errors, double time_share = 1);
  /// This many paths for each term. False if time ran out.
  bool run(std::uint64_t count);

  [[nodiscard]] bool started() const { return !values_.empty(); }
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  [[nodiscard]] const std::vector<double>& errors() const { return errors_; }
  /// A bound on the error of the controls' means.
  [[nodiscard]] double constant_error(std::size_t output) const;
  /// Appends one output to each term's entry.
  void report(std::size_t output, std::map<std::string, TermEstimate>& terms) const;

 private:
  void fit(TermSample& term, ControlSource& controls, std::uint64_t seed);
  void begin(double expected_paths);
  [[nodiscard]] std::size_t outputs() const { return job_->portfolio->outputs().size(); }
  [[nodiscard]] std::uint64_t paths(std::size_t term) const;
  [[nodiscard]] double cost(std::size_t term) const;
  [[nodiscard]] PowerSums total(std::size_t term, std::size_t output) const;
  [[nodiscard]] double mean(std::size_t term, std::size_t output) const;
  [[nodiscard]] double error(std::size_t first_term, std::size_t end_term,
                             std::size_t output) const;
  [[nodiscard]] double unseen(std::size_t output) const;
  [[nodiscard]] double unseen_in_correction(std::size_t term, std::size_t output) const;
  [[nodiscard]] double least_paths(std::size_t term) const;
  [[nodiscard]] std::vector<double> allocate(const std::vector<double>& errors, double gain) const;
  bool extend(std::vector<double> counts, double time_share, std::uint64_t exactly);
  void summarise();

  Run* run_;
  std::shared_ptr<const Simulation> job_;
  std::vector<TermSample> terms_;
  std::uint64_t seed_;
  bool sobol_;
  bool has_base_;
  bool reuses_{};  // The refine term's coarse paths count in the base term, as in the paper.
  std::size_t replicates_{};
  std::vector<double> scales_;
  std::vector<double> covariances_;
  std::vector<double> values_;
  std::vector<double> errors_;
};

}  // namespace heston_rg::detail

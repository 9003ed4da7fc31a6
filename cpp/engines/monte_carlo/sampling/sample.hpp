// The paths drawn so far for an estimator, and their statistics. A copy is extended independently
// of its original.
#pragma once

#include <memory>
#include <vector>

#include "accuracy/pairing.hpp"
#include "engines/monte_carlo/sampling/allocation.hpp"
#include "engines/monte_carlo/sampling/estimator.hpp"
#include "engines/monte_carlo/sampling/term_sample.hpp"
#include "engines/monte_carlo/tails/stretched_paths.hpp"

namespace heston_rg::detail {

class Sample {
 public:
  /// Starts with no paths.
  explicit Sample(std::shared_ptr<const Estimator> estimator);

  [[nodiscard]] const Estimator& estimator() const { return *estimator_; }
  [[nodiscard]] const Statistics& statistics() const { return statistics_; }

  /// The next round towards these standard errors, within this share of max_seconds.
  [[nodiscard]] Round round_towards(Scheduler& scheduler, const std::vector<double>& errors,
                                    double time_share = 1) const;
  /// The next round towards this many paths of each term.
  [[nodiscard]] Round round_up_to(Scheduler& scheduler, double paths) const;
  /// Whether the round could have been planned for this sample.
  [[nodiscard]] bool fits(const Round& round) const;
  /// Draws the round. Returns false, with the sample unchanged, if it is empty or time runs out.
  bool draw(Scheduler& scheduler, const Round& round);

  /// For a pilot: draws rounds until the sample has these standard errors, or a limit stops it.
  void reach(Scheduler& scheduler, const std::vector<double>& errors, double time_share = 1);
  /// For a pilot: draws rounds until the sample has this many paths, or a limit stops it.
  void fill(Scheduler& scheduler, double paths);
  /// The work that this sample can still do before this share of max_seconds has passed.
  [[nodiscard]] double affordable_work(const Scheduler& scheduler, double time_share) const;

  /// Switches to an estimator that extends this one, and draws the least paths of each new term.
  void extend(Scheduler& scheduler, std::shared_ptr<const Estimator> longer);

  /// Whether a script could hide an event that this sample has not met, and a search for it is due.
  [[nodiscard]] bool may_miss_rare_events() const;
  /// Runs the payoff on paths stretched far into the tails, and adds what it finds to the errors.
  void look_for_rare_events(double max_seconds);

  /// Whether the variance comes from events so rare that single precision distorts their chance.
  [[nodiscard]] bool outgrows_precision() const;

  /// Fills in the parts of an output's sampling half-width that its paths show.
  void split_noise(std::size_t output, double confidence, double quantile, ErrorParts& parts) const;

 private:
  void summarise();
  void measure_excess(std::size_t term, double max_seconds);
  [[nodiscard]] double spike_of(const Output& output) const;
  [[nodiscard]] double rare_size(std::size_t term, std::size_t output) const;
  /// The sums over all paths of a term, before its weight is applied.
  [[nodiscard]] PowerSums total(std::size_t term, std::size_t output) const;
  /// The standard error of the sum of the first `terms` terms, allowing for unseen events.
  [[nodiscard]] double whole_error(std::size_t terms, std::size_t output) const;
  [[nodiscard]] double error(std::size_t first_term, std::size_t end_term,
                             std::size_t output) const;

  std::shared_ptr<const Estimator> estimator_;
  std::vector<TermSample> terms_;
  Statistics statistics_;
  std::vector<std::vector<Excess>> excesses_;  // By measured term, then by output.
  std::vector<std::vector<double>> spikes_;    // By contract and strike; empty until searched for.
  double paths_when_measured_{};
};

}  // namespace heston_rg::detail

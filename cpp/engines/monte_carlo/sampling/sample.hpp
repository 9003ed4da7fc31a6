// The paths drawn so far for an estimator, and what they say. A copy grows apart from its original.
#pragma once

#include <memory>
#include <vector>

#include "engines/monte_carlo/sampling/allocation.hpp"
#include "engines/monte_carlo/sampling/estimator.hpp"
#include "engines/monte_carlo/sampling/term_sample.hpp"
#include "engines/monte_carlo/tails/stretched_paths.hpp"

namespace heston_rg::detail {

class Sample {
 public:
  /// Without any path yet.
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
  /// False if the round is empty, or if time ran out in it and the sample is as before.
  bool draw(Scheduler& scheduler, const Round& round);

  /// For a pilot: draws rounds until the sample has these standard errors, or a limit stops it.
  void reach(Scheduler& scheduler, const std::vector<double>& errors, double time_share = 1);
  /// Likewise, until it has so many paths.
  void fill(Scheduler& scheduler, double paths);
  /// The work of this sample that fits before a share of max_seconds has passed.
  [[nodiscard]] double affordable_work(const Scheduler& scheduler, double time_share) const;

  /// Goes on with an estimator that extends this one, and gives each new term its least paths.
  void extend(Scheduler& scheduler, std::shared_ptr<const Estimator> longer);

  /// Whether a script could hide an event that this sample has not met, and none was looked for
  /// yet.
  [[nodiscard]] bool may_miss_rare_events() const;
  /// Adds to the errors what stretched paths show of such events.
  void look_for_rare_events(double max_seconds);

  /// Whether its variance comes from events so rare that single precision distorts their chance.
  [[nodiscard]] bool outgrows_precision() const;

 private:
  void summarise();
  void measure_excess(std::size_t term, double max_seconds);
  [[nodiscard]] double spike_of(const Output& output) const;
  [[nodiscard]] double rare_size(std::size_t term, std::size_t output) const;
  /// Before the weight.
  [[nodiscard]] PowerSums total(std::size_t term, std::size_t output) const;
  /// The standard error of the sum of the first few terms, with all that they may have missed.
  [[nodiscard]] double whole_error(std::size_t terms, std::size_t output) const;
  [[nodiscard]] double error(std::size_t first_term, std::size_t end_term,
                             std::size_t output) const;

  std::shared_ptr<const Estimator> estimator_;
  std::vector<TermSample> terms_;
  Statistics statistics_;
  std::vector<std::vector<Excess>> excesses_;  // Per output, of the terms that were measured.
  std::vector<std::vector<double>> spikes_;  // Per contract and strike, once they were looked for.
  double paths_when_measured_{};
};

}  // namespace heston_rg::detail

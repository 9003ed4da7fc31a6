#include "engines/monte_carlo/errors/sampling_error.hpp"

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {

double SamplingError::quantile() const {
  const Goal& goal = run_->setup.goal;
  return run_->sample->statistics().quantile(goal.confidence, !goal.paths);
}

std::vector<double> SamplingError::bound(double /*doubt*/) const {
  std::vector<double> bounds = run_->sample->statistics().errors;
  const double factor = quantile();
  for (double& bound : bounds) bound *= factor;
  return bounds;
}

std::vector<double> SamplingError::errors_for(std::vector<double> bounds) const {
  const double factor = quantile();
  for (double& bound : bounds) bound /= factor;
  return bounds;
}

bool SamplingError::refine(const Budget& budget, Choices& choices) {
  if (!run_->sample || run_->sample->statistics().overflowed) return false;
  Sample& sample = *run_->sample;
  Scheduler& scheduler = *run_->scheduler;
  const std::optional<double> paths = run_->setup.goal.paths;
  Round round{.paths = std::vector<std::uint64_t>(sample.statistics().terms.size())};
  if (!choices.replays())
    round = paths ? sample.round_up_to(scheduler, *paths)
                  : sample.round_towards(scheduler, errors_for(budget.room));

  round.replicates = sample.statistics().started()
                         ? sample.statistics().replicates
                         : choices.take<std::size_t>("replicates", 1, usual_replicates,
                                                     [&] { return round.replicates; });
  for (std::size_t t = 0; t < round.paths.size(); ++t) {
    round.paths[t] = choices.take<std::uint64_t>("paths of " + sample.estimator().name_of(t), 0,
                                                 limits::paths, [&] { return round.paths[t]; });
  }
  return (!choices.replays() || sample.fits(round)) && sample.draw(scheduler, round);
}

double SamplingError::paths() const {
  return run_->has_paths() && !run_->sample->statistics().overflowed
             ? run_->sample->statistics().terms[0].paths
             : 0;
}

std::vector<double> SamplingError::reachable_tolerances() const {
  return run_->sample ? run_->tolerances(run_->sample->statistics()) : run_->setup.goal.tols;
}

// Outputs that are met already ask for no more paths, so this is at least the work done.
double SamplingError::work_for(const std::vector<double>& bounds) const {
  return detail::work_for(run_->sample->statistics(), errors_for(bounds), 1);
}

std::vector<double> RareEventError::bound(double /*doubt*/) const { return {}; }

std::optional<Offer> RareEventError::next(const Budget& budget) const {
  return is_trusted(budget) ? std::nullopt : std::optional(Offer{Offer::Need::at_the_end});
}

bool RareEventError::refine(const Budget& budget, Choices& /*choices*/) {
  if (is_trusted(budget)) return false;
  run_->sample->look_for_rare_events(run_->setup.goal.max_seconds);
  return true;
}

bool RareEventError::is_trusted(const Budget& /*budget*/) const {
  return !run_->has_paths() || !run_->sample->may_miss_rare_events();
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/exercise/rule_fit.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "engines/monte_carlo/exercise/trainer.hpp"
#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "random/source.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// Each round fits the hedge and the weights anew, and then takes some steps.
constexpr int rounds_from_scratch = 15;
constexpr int most_rounds = 2;
constexpr int steps_per_round = 4;

// A rule errs only near the boundary of exercise, so paths there count more in the fit.
constexpr double boundary_width = 0.2;  // In deviations of the noise.
constexpr float far_weight = 0.07F;

void favour_boundary(Trainer& trainer, const Examples& examples) {
  const auto per_width = static_cast<float>(
      1 / std::max(boundary_width * trainer.deviation(), 1e-6 * trainer.network().size()));
  for (std::size_t block = 0; block < examples.blocks(); ++block) {
    const float* live = examples.row(block, Examples::live);
    const float* allowed = examples.row(block, Examples::allowed);
    const float* amount = examples.row(block, Examples::amount);
    const float* values = &trainer.values()[block * block_paths];
    float* weights = &trainer.weights()[block * block_paths];
    for (std::size_t i = 0; i < block_paths; ++i) {
      weights[i] =
          live[i] * (far_weight + allowed[i] / (1 + std::abs(amount[i] - values[i]) * per_width));
    }
  }
}

/// What each path gets from a stage on, in today's money.
struct Outcomes {
  std::vector<float> values;
  std::vector<float> lost_carry;
  std::vector<std::size_t> stages;  ///< Where it is exercised, if it is.
};

std::vector<float> targets_of(const Examples& examples, const Outcomes& later) {
  std::vector<float> targets(later.values.size());
  for (std::size_t block = 0; block < examples.blocks(); ++block) {
    const float* flows = examples.row(block, Examples::flows);
    const float* discount = examples.row(block, Examples::discount);
    const std::size_t first = block * block_paths;
    for (std::size_t i = 0; i < block_paths; ++i)
      targets[first + i] = (flows[i] + later.values[first + i]) / discount[i];
  }
  return targets;
}

/// Returns the sum of all paths' carry on this stage.
double decide(const Examples& examples, std::size_t stage, double side, const Trainer& trainer,
              std::span<const float> targets, Outcomes& outcomes) {
  double carries = 0;
  for (std::size_t block = 0; block < examples.blocks(); ++block) {
    const auto row = [&](Examples::Row name) { return examples.row(block, name); };
    for (std::size_t i = 0, path = block * block_paths; i < block_paths; ++i, ++path) {
      const float amount = row(Examples::amount)[i];
      const float weight = row(Examples::live)[i] * row(Examples::discount)[i];
      const bool stops = side * row(Examples::allowed)[i] * (amount - trainer.values()[path]) > 0;
      outcomes.values[path] = weight * (stops ? amount : targets[path] - trainer.gains()[path]);
      const float carry = weight * row(Examples::lost_carry)[i];
      carries += carry;
      if (!stops) continue;
      outcomes.lost_carry[path] = carry;
      outcomes.stages[path] = stage;
    }
  }
  return carries;
}

}  // namespace

std::optional<FittedRule> fit_rule(const TermSetup& setup, std::size_t units, std::size_t blocks,
                                   std::uint64_t seed, int threads) {
  const std::vector<Stage>& stages = setup.simulation->valuation->profile(0).stages;
  const Kernels& kernels = kernels_for(setup.simulation->isa, Precision::single);
  std::vector<Examples> all = draw_examples(setup, blocks, seed, threads);
  const std::size_t paths = blocks * block_paths;
  Outcomes outcomes{std::vector<float>(paths), std::vector<float>(paths),
                    std::vector<std::size_t>(paths)};
  FittedRule rule{std::vector<std::vector<double>>(all.size()), std::vector<double>(all.size())};
  std::optional<Network> next;
  for (; !all.empty(); all.pop_back()) {
    const std::size_t k = all.size() - 1;
    const Examples& examples = all[k];
    const std::vector<float> targets = targets_of(examples, outcomes);
    Trainer trainer(
        kernels, examples, targets,
        first_guess(examples, targets, units, next ? &*next : nullptr, mix_seed({seed, k})),
        threads);
    for (int round = 0; round < (next ? most_rounds : rounds_from_scratch); ++round) {
      if (round > 0) trainer.fit_hedge();
      if (stages[k].side != 0 && (next || round > 0)) favour_boundary(trainer, examples);
      if (!trainer.fit_value(steps_per_round) && next) break;
    }
    trainer.fit_hedge();
    const double carries = decide(examples, k, stages[k].side, trainer, targets, outcomes);
    rule.largest_mean_carry =
        std::max(rule.largest_mean_carry, carries / static_cast<double>(paths));
    next = trainer.network();
    rule.networks[k] = next->numbers;
    rule.deviations[k] = trainer.deviation();
    if (!std::isfinite(rule.deviations[k])) return std::nullopt;
  }
  PowerSums values{.count = static_cast<double>(paths)};
  rule.lost_carries.resize(rule.networks.size());
  for (std::size_t path = 0; path < paths; ++path) {
    const double value = outcomes.values[path];
    values.sums[0] += value;
    values.sums[1] += value * value;
    rule.lost_carries[outcomes.stages[path]] += outcomes.lost_carry[path] / values.count;
  }
  rule.value = values.mean();
  rule.value_error = std::sqrt(values.variance() / values.count);
  return rule;
}

}  // namespace heston_rg::detail

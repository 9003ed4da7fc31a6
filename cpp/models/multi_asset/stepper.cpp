#include "models/multi_asset/stepper.hpp"

#include <algorithm>

#include "engines/monte_carlo/controls/lean.hpp"
#include "models/local_vol/levered_spot.hpp"
#include "models/multi_asset/matched_recorder.hpp"
#include "models/multi_asset/trends.hpp"
#include "process/square_root.hpp"
#include "program/analysis/dividends.hpp"
#include "support/immortal.hpp"

namespace heston_rg::detail {
namespace {

// The motions of this many assets use up the Sobol' dimensions, so those of further assets need no
// principal components.
constexpr std::size_t most_sobol_assets = 4;

// The motions come in layers, each of which has a W and a B for every asset. The first layer drives
// the spots, and each further one tells one more of an asset's factors from the rest.

/// The scratch rows. Those of the layers' mixed normals follow them.
namespace joint_row {
enum : std::uint8_t {
  common_normal,
  own_variance,
  later_variance,
  own_normals,
  later_normals = own_normals + normals_per_factor,
  levered = later_normals + normals_per_factor,
  count = levered + std::size_t{levered_row::count}
};
}  // namespace joint_row

using FactorNormals = std::array<const double*, normals_per_factor>;

class MultiAssetStepper final : public SquareRootStepper {
 public:
  MultiAssetStepper(const MultiAssetSteps& steps, PathStates& states, Source& source)
      : SquareRootStepper(steps, states, source),
        steps_(&steps),
        assets_(valuation().process().asset_count()),
        layers_(steps.variance_rows),
        levered_(assets_),
        trends_(motions(), steps.term, valuation().extremes() ? assets_ : 0, source,
                setup().words()) {
    for (const StepTables& tables : steps.leverages)
      levered_[tables.asset()].emplace(tables, states, joint_row::levered);
    if (simulation().tuning.hedged) lean_.emplace(setup());
  }

  [[nodiscard]] const Lean* lean() const override { return lean_ ? &*lean_ : nullptr; }

  void start_block() override {
    SquareRootStepper::start_block();
    if (lean_) lean_->start_block(states().width());
    for (const auto& spot : levered_) {
      if (spot) spot->start_block();
    }
  }

  void start_interval(std::size_t interval) override {
    SquareRootStepper::start_interval(interval);
    Recorder* recorder = states().recorder();
    const std::size_t index = mixing_index(0, interval);
    if (recorder != nullptr && (interval == 0 || index != mixing_index(0, interval - 1)))
      taped_.start_mixing(*recorder, index);
  }

  void end_interval(std::size_t interval) override {
    SquareRootStepper::end_interval(interval);
    for (const auto& spot : levered_) {
      if (spot) spot->end_interval(interval);
    }
  }

  void draw(const Step& step, std::size_t left, bool is_cut) override {
    motions().draw_all(step.level, left);
    if (lean_ && step.level == 0) lean_->shift(step.interval, motions().normals(0)[0]);
    if (!is_cut) trends_.draw(step.level);
    finish_draws(step, is_cut);
  }

  void open(std::size_t level) override {
    motions().open(level);
    trends_.open(level);
  }

  void absorb_part(std::size_t level, std::size_t part) override {
    trends_.absorb_part(level, part);
  }

  void advance(const Step& step, std::size_t grid, std::optional<std::size_t> /*leader*/) override {
    for (std::size_t walk = 0; walk < steps_->walks.size(); ++walk) {
      const Mixing& mixing = model_of(walk).mixings[mixing_index(walk, step.interval)];
      correlate(mixing, step.level, states().recorder(walk));
      if (valuation().knocks()) move_common_motion(mixing, step, grid, walk);
      for (std::size_t asset = 0, process = 0; asset < assets_; ++asset) {
        move_asset(step, {grid, walk, asset, process}, mixing.loading);
        process += model_of(walk).asset(asset).factors.size();
      }
      land_jumps(grid, walk, path_row::log_spot);
    }
  }

  /// The assets' draws for their extremes are correlated like the spots, so that two identical and
  /// perfectly correlated assets have the same extremes.
  Rows excursions(std::size_t walk, std::size_t level) override {
    const Rows logs = states().step_scratch().from(joint_row::count);
    kernels().mix(model_of(walk).mixings[0].spot_root.data(), assets_,
                  trends_.excursions(level).data, logs.data, logs.width);
    kernels().log_normal_cdf(logs.data, assets_ * logs.width);
    return logs;
  }

 private:
  struct Place {
    std::size_t grid, walk, asset;
    std::size_t first_process;  // That of the asset's first factor.
  };

  [[nodiscard]] const SquareRootModel& model_of(std::size_t walk) const {
    return square_root_of(*valuation().walks()[walk]->process);
  }

  [[nodiscard]] std::size_t mixing_index(std::size_t walk, std::size_t interval) const {
    return model_of(walk).mixing_at(steps_->walks[walk].grid().middle(interval));
  }

  [[nodiscard]] const MatchedConstants& constants_of(const Step& step, const Place& place,
                                                     std::size_t factor) const {
    return steps_->constants[place.walk].of(step.interval, step.level,
                                            place.first_process + factor);
  }

  /// Programs normalise the common motion by the times of the unbumped grid, so it takes its step
  /// lengths from there even under theta's bump.
  [[nodiscard]] double root_length(const Step& step) const {
    return std::sqrt(steps_->walks[0].length(step.interval, step.level));
  }

  void correlate(const Mixing& mixing, std::size_t level, Recorder* recorder) {
    const Rows scratch = states().step_scratch().from(joint_row::count);
    for (std::size_t layer = 0; layer < layers_.size(); ++layer) {
      JointNormals independent;
      for (std::size_t k = 0; k < normals_per_factor; ++k) {
        independent[k] = trends_.normals(level, k / 2).from((2 * layer + k % 2) * assets_);
        const std::vector<double>& root = mixing.root(k);
        Rows& mixed = layers_[layer][k];
        mixed = root.empty() ? independent[k]
                             : scratch.from((layer * normals_per_factor + k) * assets_);
        if (!root.empty())
          kernels().mix(root.data(), assets_, independent[k].data, mixed.data, mixed.width);
      }
      if (recorder != nullptr)
        taped_.record_normals(*recorder, independent, layers_[layer], assets_);
    }
  }

  void move_common_motion(const Mixing& mixing, const Step& step, std::size_t grid,
                          std::size_t walk) {
    double* motion = states().of_asset(grid, walk)[path_row::common_motion];
    double* normal = states().step_scratch()[joint_row::common_normal];
    const Rows increments = trends_.normals(step.level, 0);
    const std::size_t width = increments.width;
    kernels().weighted_sum(normal, nullptr, mixing.common.data(), increments.data,
                           mixing.common.size(), width);
    kernels().affine(motion, 1, motion, root_length(step), normal, 0, width);
    kernels().affine(normal, mixing.loading, normal, 0, normal, 0, width);
    if (Recorder* recorder = states().recorder(walk))
      taped_.record_common_motion(*recorder, motion, increments, root_length(step));
  }

  /// Returns the normals of one factor, and leaves in `total` those of the later factors together.
  FactorNormals split_off(const Step& step, const Place& place, std::size_t factor,
                          std::size_t factors, FactorNormals& total) const {
    const Rows scratch = states().step_scratch();
    const Rows levels =
        states().of_asset(place.grid, place.walk, place.asset).from(path_row::levels);
    FactorSplit split{scratch[joint_row::own_variance], scratch[joint_row::later_variance], total};
    scratch.clear(joint_row::own_variance);
    scratch.clear(joint_row::later_variance);
    for (std::size_t k = factor; k < factors; ++k) {
      const auto [slope, intercept] = constants_of(step, place, k).average_mean;
      double* sum = scratch[k == factor ? joint_row::own_variance : joint_row::later_variance];
      kernels().affine(sum, 1, sum, slope, levels[k], intercept, scratch.width);
    }
    FactorNormals own{};
    for (std::size_t k = 0; k < normals_per_factor; ++k) {
      split.contrast[k] = layers_[factor + 1][k][place.asset];
      own[k] = split.own[k] = scratch[joint_row::own_normals + k];
      total[k] = split.later[k] = scratch[joint_row::later_normals + k];
    }
    kernels().split_factor(split, scratch.width);
    return own;
  }

  void move_asset(const Step& step, const Place& place, double loading) {
    const Rows state = states().of_asset(place.grid, place.walk, place.asset);
    // Under a leverage, the matched step leaves the spot's shock in scratch rows.
    std::optional<LeveredSpot>& levered = levered_[place.asset];
    const Rows shock = states().step_scratch().from(joint_row::levered);
    const auto row = [&](std::size_t own, std::size_t in_scratch) {
      return levered ? shock[in_scratch] : state[own];
    };
    MatchedRows rows{.log_spot = row(path_row::log_spot, levered_row::mean),
                     .integral = row(path_row::integral, levered_row::integral),
                     .loading = state[path_row::common_loading],
                     .loading_weight = loading * root_length(step),
                     .spot_shock = simulation().sums_shocks()
                                       ? row(path_row::spot_shock, levered_row::shock)
                                       : nullptr,
                     .variance_shock = state[path_row::variance_shock],
                     .common_shock = valuation().knocks() ? state[path_row::common_shock] : nullptr,
                     .common_normal = states().step_scratch()[joint_row::common_normal]};
    if (levered) shock.copy(levered_row::start, state[path_row::levels]);

    FactorNormals total{};
    for (std::size_t k = 0; k < normals_per_factor; ++k) total[k] = layers_[0][k][place.asset];
    const std::size_t factors = model_of(place.walk).asset(place.asset).factors.size();
    for (std::size_t factor = 0; factor < factors; ++factor) {
      const FactorNormals own =
          factor + 1 < factors ? split_off(step, place, factor, factors, total) : total;
      const MatchedConstants& constants = constants_of(step, place, factor);
      rows.y = state[path_row::levels + factor];
      rows.w = {own[0], own[2]};
      rows.b = {own[1], own[3]};
      if (Recorder* recorder = states().recorder(place.walk)) {
        taped_.record_step(*recorder, step, place.asset, constants,
                           steps_->slopes->of(step.interval, step.level, place.asset), rows,
                           root_length(step));
      }
      kernels().matched_step(constants, rows, state.width);
    }
    if (levered) {
      levered->move(step, place.grid, place.walk, shock[levered_row::zeros],
                    constants_of(step, place, 0).length / 2);
    }
  }

  const MultiAssetSteps* steps_;
  std::size_t assets_;
  std::vector<JointNormals> layers_;
  std::vector<std::optional<LeveredSpot>> levered_;  // Per asset.
  Trends trends_;
  std::optional<Lean> lean_;
  MatchedRecorder taped_;
};

std::size_t motions_of(const Process& process) {
  return 2 * process.asset_count() * most_factors(square_root_of(process));
}

}  // namespace

MultiAssetSteps::MultiAssetSteps(const Simulation& whole, const Term& own)
    : SquareRootSteps(whole, own, motions_of(whole.valuation->process()), {}) {
  static const Skeleton& no_skeleton = *immortal(Skeleton{});
  const Valuation& valuation = *whole.valuation;
  const Process& process = valuation.process();
  const std::size_t assets = process.asset_count();
  level_rows = variance_rows = most_factors(square_root_of(process));
  if (has_leverage(process) && has_cash_dividends(process)) ++level_rows;
  scratch_rows = joint_row::count + modes * motions.size();
  for (std::size_t i = 0; i < motions.size(); ++i) {
    if (i % assets >= most_sobol_assets || i >= 2 * assets)
      motions[i].coarse.skeleton = &no_skeleton;
  }
  for (std::size_t i = 0; i < assets; ++i) {
    if (process.asset(i).leverage() != nullptr) leverages.emplace_back(whole, own, i);
  }
  for (std::size_t walk = 0; walk < walks.size(); ++walk) {
    poll_interrupt();
    const SquareRootModel& model = square_root_of(*valuation.walks()[walk]->process);
    constants.push_back(matched_table(model, walks[walk]));
    if (walk == 0 && !valuation.directions().empty()) slopes = matched_slopes(model, walks[0]);
  }
}

std::unique_ptr<Stepper> MultiAssetSteps::stepper(PathStates& states, Source& source) const {
  return std::make_unique<MultiAssetStepper>(*this, states, source);
}

// The costs are modelled nanoseconds per path.
double MultiAssetSteps::cost(const StepCounts& counts) const {
  constexpr double per_factor = 6;
  constexpr double per_entry = 0.1;  // For each entry of a correlation root, over both modes.
  constexpr double per_normal = 2;
  const Process& process = simulation->valuation->process();
  const Mixing& mixing = square_root_of(process).mixings[0];
  const auto entries =
      static_cast<double>(variance_rows * (mixing.spot_root.size() + mixing.variance_root.size()));
  double levered = 0;
  for (const StepTables& tables : leverages) levered += LeveredSpot::cost(tables, counts);
  // Each backward sweep costs as much as three more walks.
  return counts.drawn_steps * per_normal * static_cast<double>(modes * motions.size()) *
             counts.draw_share +
         counts.walked_steps * (counts.walks + 3 * counts.sweeps) *
             (per_factor * static_cast<double>(process.factor_count()) + per_entry * entries) +
         levered + cost_of_jumps(counts);
}

void MultiAssetSteps::want_dimensions(Ranking& ranking) {
  for (std::size_t i = 0; i < motions.size(); ++i) {
    BrownianLayout& coarse = motions[i].coarse;
    // The first motion is the move that all spots share, which matters most. The variances' own
    // motions matter least.
    const double rank =
        i == 0 ? 0 : (i < simulation->valuation->process().asset_count() ? 0.5 : 1.5);
    ranking.want(coarse.components, coarse.skeleton->cell_sizes.size(), rank, i == 0 ? 0.5 : 1);
  }
  want_jumps(ranking);
}

}  // namespace heston_rg::detail

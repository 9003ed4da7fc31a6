#include "models/multi_asset/stepper.hpp"

#include <algorithm>

#include "models/multi_asset/trends.hpp"
#include "process/square_root.hpp"
#include "support/immortal.hpp"

namespace heston_rg::detail {
namespace {

// The motions of this many assets use up the Sobol' dimensions, so those of further assets need no
// principal components.
constexpr std::size_t most_sobol_assets = 4;

Rows keep(Tape& tape, Rows rows, std::size_t count) {
  const Rows kept = tape.new_rows(count);
  std::copy_n(rows.data, count * rows.width, kept.data);
  return kept;
}

class MultiAssetStepper final : public SquareRootStepper {
 public:
  MultiAssetStepper(const MultiAssetSteps& steps, PathStates& states, Source& source)
      : SquareRootStepper(steps, states, source),
        steps_(&steps),
        rows_(valuation().process().asset_count()),
        trends_(motions(), steps.term, valuation().extremes() ? rows_.size() : 0, source,
                setup().words()) {}

  void start_interval(std::size_t interval) override {
    SquareRootStepper::start_interval(interval);
    if (Recorder* recorder = states().recorder()) record_mixing(*recorder, interval);
  }

  void draw(const Step& step, std::size_t left, bool is_cut) override {
    motions().draw_all(step.level, left);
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
      for (std::size_t i = 0; i < rows_.size(); ++i) {
        const Rows rows = states().of_asset(grid, walk, i);
        rows_[i] = {.y = rows[path_row::levels],
                    .log_spot = rows[path_row::log_spot],
                    .integral = rows[path_row::integral],
                    .loading = rows[path_row::common_loading],
                    .spot_shock = simulation().sums_shocks() ? rows[path_row::spot_shock] : nullptr,
                    .variance_shock = rows[path_row::variance_shock],
                    .common_shock = valuation().knocks() ? rows[path_row::common_shock] : nullptr};
      }
      move_assets(walk, step.interval, step.level,
                  states().of_asset(grid, walk)[path_row::common_motion]);
      land_jumps(grid, walk, path_row::log_spot);
    }
  }

  /// The assets' draws for their extremes are correlated like the spots, so that two identical and
  /// perfectly correlated assets have the same extremes.
  Rows excursions(std::size_t walk, std::size_t level) override {
    const Rows logs = states().step_scratch();
    kernels().mix(model_of(walk).mixings[0].spot_root.data(), rows_.size(),
                  trends_.excursions(level).data, logs.data, logs.width);
    kernels().log_normal_cdf(logs.data, rows_.size() * logs.width);
    return logs;
  }

 private:
  /// Which parts of the current mixing depend on an input of the Greeks.
  struct Moving {
    bool spot_root{}, variance_root{}, common{};
  };

  /// The normals, increment and trend, of the spots' motions W or of the variances' own motions B.
  struct Motion {
    std::array<Rows, modes> normals{};
    std::array<Rows, modes> kept{};  // Their copies on a tape.
    bool moves{};
  };

  [[nodiscard]] const SquareRootModel& model_of(std::size_t walk) const {
    return square_root_of(*valuation().walks()[walk]->process);
  }

  [[nodiscard]] std::size_t mixing_index(std::size_t walk, std::size_t interval) const {
    return model_of(walk).mixing_at(steps_->walks[walk].grid().middle(interval));
  }

  void record_mixing(Recorder& recorder, std::size_t interval) {
    const std::size_t index = mixing_index(0, interval);
    if (interval > 0 && index == mixing_index(0, interval - 1)) return;
    const Sensitivities::Motions& slopes = recorder.sensitivities().mixings[index];
    std::size_t input = 0;
    const auto assign = [&](const std::vector<Slopes>& numbers) {
      const bool moves = any_slope(numbers);
      for (std::size_t i = 0; i < numbers.size() && moves; ++i)
        recorder.tape().assign(recorder.mixing_input(input + i)).by(numbers[i]);
      input += numbers.size();
      return moves;
    };
    moving_ = {assign(slopes.spot_root), assign(slopes.variance_root), assign(slopes.common)};
    recorder.tape().assign(recorder.mixing_input(input)).by(slopes.loading);
  }

  Motion correlate(const std::vector<double>& root, std::size_t level, std::size_t first_row,
                   Rows out) const {
    const std::size_t assets = rows_.size();
    Motion motion;
    for (std::size_t mode = 0; mode < modes; ++mode) {
      const Rows independent = trends_.normals(level, mode).from(first_row);
      motion.normals[mode] = root.empty() ? independent : out.from(mode * assets);
      if (root.empty()) continue;
      kernels().mix(root.data(), assets, independent.data, motion.normals[mode].data, out.width);
    }
    return motion;
  }

  void record(Motion& motion, Recorder& recorder, std::size_t level, std::size_t first_row,
              std::size_t first_input) const {
    const std::size_t assets = rows_.size();
    Tape& tape = recorder.tape();
    for (std::size_t mode = 0; mode < modes; ++mode) {
      motion.kept[mode] = keep(tape, motion.normals[mode], assets);
      if (!motion.moves) continue;
      const Rows independent = keep(tape, trends_.normals(level, mode).from(first_row), assets);
      for (std::size_t i = 0; i < assets; ++i) {
        tape.assign(recorder(motion.normals[mode][i]));
        for (std::size_t k = 0; k < assets; ++k)
          tape.by(recorder.mixing_input(first_input + i * assets + k), 1, independent[k]);
      }
    }
  }

  void move_assets(std::size_t walk, std::size_t interval, std::size_t level,
                   double* common_motion) {
    Recorder* recorder = states().recorder(walk);
    const Rows scratch = states().step_scratch();
    const Mixing& mixing = model_of(walk).mixings[mixing_index(walk, interval)];
    const std::size_t count = rows_.size();
    const std::size_t first_common = mixing.spot_root.size() + mixing.variance_root.size();
    Motion w = correlate(mixing.spot_root, level, 0, scratch);
    Motion b = correlate(mixing.variance_root, level, count, scratch.from(modes * count));
    if (recorder != nullptr) {
      w.moves = moving_.spot_root;
      b.moves = moving_.variance_root;
      record(w, *recorder, level, 0, 0);
      record(b, *recorder, level, count, mixing.spot_root.size());
    }

    // Programs normalise the common motion by the times of the unbumped grid, so it takes its step
    // lengths from there even under theta's bump.
    const double root_length = std::sqrt(steps_->walks[0].length(interval, level));
    double* step = scratch[2 * modes * count];
    if (valuation().knocks()) {
      const Rows increments = trends_.normals(level, 0);
      kernels().weighted_sum(step, nullptr, mixing.common.data(), increments.data, 2 * count,
                             scratch.width);
      kernels().affine(common_motion, 1, common_motion, root_length, step, 0, scratch.width);
      kernels().affine(step, mixing.loading, step, 0, step, 0, scratch.width);
      if (recorder != nullptr && moving_.common) {
        Tape& tape = recorder->tape();
        const Rows kept = keep(tape, increments, 2 * count);
        tape.add_to((*recorder)(common_motion));
        for (std::size_t k = 0; k < 2 * count; ++k)
          tape.by(recorder->mixing_input(first_common + k), root_length, kept[k]);
      }
    }

    for (std::size_t i = 0; i < count; ++i) {
      MatchedRows& rows = rows_[i];
      const MatchedConstants& constants = steps_->constants[walk].of(interval, level, i);
      rows.loading_weight = mixing.loading * root_length;
      rows.common_normal = step;
      rows.w = {w.normals[0][i], w.normals[1][i]};
      rows.b = {b.normals[0][i], b.normals[1][i]};
      if (recorder != nullptr) {
        const Recorder& of = *recorder;
        Tape& tape = recorder->tape();
        MatchedVariables variables{of(rows.y),
                                   of(rows.log_spot),
                                   of(rows.integral),
                                   of(rows.loading),
                                   recorder->step_inputs(interval, level, i),
                                   of(Recorder::first_temporary)};
        tape.assign(variables.loading_weight)
            .by(of.mixing_input(first_common + 2 * count), root_length);
        if (w.moves) variables.w = {of(rows.w[0]), of(rows.w[1])};
        if (b.moves) variables.b = {of(rows.b[0]), of(rows.b[1])};
        tape.add_step({&constants,
                       &steps_->slopes->of(interval, level, i),
                       interval == 0,
                       rows.loading_weight,
                       tape.keep(rows.y),
                       {w.kept[0][i], w.kept[1][i]},
                       {b.kept[0][i], b.kept[1][i]}},
                      variables);
      }
      kernels().matched_step(constants, rows, scratch.width);
    }
  }

  const MultiAssetSteps* steps_;
  std::vector<MatchedRows> rows_;  // Per asset.
  Trends trends_;
  Moving moving_;
};

}  // namespace

MultiAssetSteps::MultiAssetSteps(const Simulation& whole, const Term& own)
    : SquareRootSteps(whole, own, 2 * whole.valuation->process().asset_count(), {}) {
  static const Skeleton& no_skeleton = *immortal(Skeleton{});
  const Valuation& valuation = *whole.valuation;
  const std::size_t assets = motions.size() / 2;
  scratch_rows = (2 * modes + 1) * assets;
  for (std::size_t i = 0; i < motions.size(); ++i) {
    if (i % assets >= most_sobol_assets) motions[i].coarse.skeleton = &no_skeleton;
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
  constexpr double per_asset = 6;
  constexpr double per_entry = 0.1;  // For each entry of a correlation root, over both modes.
  constexpr double per_normal = 2;
  const SquareRootModel& model = square_root_of(simulation->valuation->process());
  const auto assets = static_cast<double>(model.assets.size());
  const auto entries = static_cast<double>(model.mixings[0].spot_root.size() +
                                           model.mixings[0].variance_root.size());
  // Each backward sweep costs as much as three more walks.
  return counts.drawn_steps * (per_normal * 2 * modes * assets) * counts.draw_share +
         counts.walked_steps * (counts.walks + 3 * counts.sweeps) *
             (per_asset * assets + per_entry * entries) +
         cost_of_jumps(counts);
}

void MultiAssetSteps::want_dimensions(Ranking& ranking) {
  for (std::size_t i = 0; i < motions.size(); ++i) {
    BrownianLayout& coarse = motions[i].coarse;
    // The first motion is the move that all spots share, which matters most. The variances' own
    // motions matter least.
    const double rank = i == 0 ? 0 : (i < motions.size() / 2 ? 0.5 : 1.5);
    ranking.want(coarse.components, coarse.skeleton->cell_sizes.size(), rank, i == 0 ? 0.5 : 1);
  }
  want_jumps(ranking);
}

}  // namespace heston_rg::detail

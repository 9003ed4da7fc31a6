#include "models/local_vol/step_tables.hpp"

#include <algorithm>

namespace heston_rg::detail {
namespace {

constexpr double most_table_bytes = 1e8;

}  // namespace

StepTables::StepTables(const Simulation& simulation, const Term& term, std::size_t asset)
    : simulation_(&simulation),
      term_(term),
      asset_(asset),
      origin_(std::log(simulation.valuation->process().asset(asset).spot())),
      is_single_(simulation.kernels->paths_per_word > 1) {
  for (const ModelVariant* walk : simulation.valuation->walks()) {
    const auto owner = std::ranges::find(
        owners_, leverage_of(walk), [&](const ModelVariant* other) { return leverage_of(other); });
    owner_of_walk_.push_back(static_cast<std::size_t>(owner - owners_.begin()));
    if (owner == owners_.end()) owners_.push_back(walk);
  }
  const double bytes = LampertiTable::bytes(leverage_of(owners_[0])->log_spots().size()) *
                       static_cast<double>(owners_.size() * simulation.grid.total_steps() *
                                           simulation.valuation->process().asset_count());
  kept_levels_ = term.kind() == TermKind::halved ? 2 : 1;
  while (bytes * static_cast<double>(kept_per_step()) > most_table_bytes) --kept_levels_;
}

std::size_t StepTables::kept_per_step() const {
  return kept_levels_ == 2 ? 1 + term_.parts() : kept_levels_;
}

void StepTables::prepare() const {
  const std::scoped_lock lock(mutex_);
  if (!kept_.empty() || kept_levels_ == 0) return;
  std::vector<LampertiTable> tables;
  tables.reserve(owners_.size() * simulation_->grid.total_steps() * kept_per_step());
  for (const ModelVariant* owner : owners_) {
    const Grid grid = simulation_->grid.aged(owner->elapsed);
    const auto add = [&](double start, double length) {
      tables.emplace_back().build(*leverage_of(owner), start, start + length, origin_, is_single_);
    };
    for (std::size_t interval = 0; interval < grid.intervals(); ++interval) {
      poll_interrupt();
      const double length = grid.step_length(interval);
      const double part = length / static_cast<double>(term_.parts());
      for (std::size_t i = 0; i < grid.steps(interval); ++i) {
        const double start = grid.knots()[interval] + static_cast<double>(i) * length;
        add(start, length);
        for (std::size_t j = 0; j + 1 < kept_per_step(); ++j)
          add(start + static_cast<double>(j) * part, part);
      }
    }
  }
  kept_ = std::move(tables);
}

LampertiView StepTables::view(std::size_t walk, const Step& step, double start, double end,
                              LampertiTable& spare) const {
  const std::size_t owner = owner_of_walk_[walk];
  if (step.level >= kept_levels_) {
    spare.build(*leverage_of(owners_[owner]), start, end, origin_, is_single_);
    return spare.view();
  }
  const std::size_t part =
      step.level == 0
          ? 0
          : 1 + static_cast<std::size_t>(std::lround(step.start / step.share)) % term_.parts();
  return kept_[(owner * simulation_->grid.total_steps() + step.coarse) * kept_per_step() + part]
      .view();
}

double StepTables::cost_per_block() const {
  const std::size_t coarse = simulation_->grid.total_steps();
  const std::size_t parts =
      (term_.finest_steps() - coarse) * term_.parts() / std::max<std::size_t>(term_.parts() - 1, 1);
  const std::size_t built = (kept_levels_ < 2 ? parts : 0) + (kept_levels_ < 1 ? coarse : 0);
  return static_cast<double>(built * owner_of_walk_.size()) *
         LampertiTable::cost(leverage_of(owners_[0])->log_spots().size());
}

}  // namespace heston_rg::detail

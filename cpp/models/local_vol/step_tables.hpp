// The Lamperti table of each step of each walk of one asset, on the grids of one term.
#pragma once

#include <mutex>

#include "engines/monte_carlo/walk/stepper.hpp"
#include "models/local_vol/lamperti_table.hpp"

namespace heston_rg::detail {

/// The steps that every block of paths takes have their tables kept, as far as memory allows. A
/// random grid cuts another step in each block, so the tables of its parts are built as they come.
class StepTables {
 public:
  StepTables(const Simulation& simulation, const Term& term, std::size_t asset);

  /// Builds the tables that are kept, unless that is done. Call it before `view`.
  void prepare() const;
  /// The table of a step that takes the given times in its walk. If it is not kept, it is built in
  /// `spare`.
  [[nodiscard]] LampertiView view(std::size_t walk, const Step& step, double start, double end,
                                  LampertiTable& spare) const;
  [[nodiscard]] std::size_t asset() const { return asset_; }
  /// The log spot from which every table counts.
  [[nodiscard]] double origin() const { return origin_; }
  /// The modelled nanoseconds per block of building the tables that are not kept.
  [[nodiscard]] double cost_per_block() const;

 private:
  /// The steps of all kept levels that lie within one coarse step.
  [[nodiscard]] std::size_t kept_per_step() const;

  [[nodiscard]] const LeverageTable* leverage_of(const ModelVariant* walk) const {
    return walk->process->asset(asset_).leverage();
  }

  const Simulation* simulation_;
  Term term_;
  std::size_t asset_;
  double origin_;
  bool is_single_;
  std::vector<const ModelVariant*> owners_;  // The first walk with each leverage.
  std::vector<std::size_t> owner_of_walk_;
  std::size_t kept_levels_{};
  mutable std::mutex mutex_;
  mutable std::vector<LampertiTable> kept_;  // By owner and coarse step: that step, then its parts.
};

}  // namespace heston_rg::detail

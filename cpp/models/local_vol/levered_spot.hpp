// Moves one asset's spot under its leverage, by the shock that a step of its variance has given.
#pragma once

#include "models/local_vol/step_tables.hpp"

namespace heston_rg::detail {

/// The scratch rows that carry that shock. Those before `start` must be 0 when a block starts.
namespace levered_row {
enum : std::uint8_t { mean, variance, integral, shock, zeros, start, deviation, count };
}

/// The program takes cash dividends off the path afterwards. The leverage depends on what they
/// leave, so the log of that share is kept too, in a level row after those of the variance.
class LeveredSpot {
 public:
  /// Both arguments must outlive it. Its scratch rows start at this one of the step's.
  LeveredSpot(const StepTables& tables, PathStates& states, std::size_t first_scratch);

  [[nodiscard]] Rows scratch() const { return states_->step_scratch().from(first_scratch_); }
  void start_block() const;
  /// Call it once the variance has moved, and the scratch rows hold its start and the shock.
  /// `normal` and `end_weight` are as in LeveredRows.
  void move(const Step& step, std::size_t grid, std::size_t walk, const double* normal,
            double end_weight);
  void end_interval(std::size_t interval) const;

  /// The modelled nanoseconds per path.
  static double cost(const StepTables& tables, const StepCounts& counts);

 private:
  [[nodiscard]] const Simulation& simulation() const { return *states_->setup().simulation; }
  [[nodiscard]] const Process& process(std::size_t walk) const {
    return simulation().valuation->walks()[walk]->process->asset(tables_->asset());
  }
  /// Null without cash dividends.
  [[nodiscard]] double* log_share(Rows state) const;
  void pay(std::size_t dividend, Rows state, const Process& model, double time) const;

  const StepTables* tables_;
  PathStates* states_;
  std::size_t first_scratch_;
  std::vector<std::vector<std::size_t>> dividends_;  // Those paid at each knot.
  LampertiTable spare_;
};

}  // namespace heston_rg::detail

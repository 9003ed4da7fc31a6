// Runs a program's code on blocks of paths.
//
// The model before any bump shapes the code, and all bumps run that same code, so that their rows
// can be subtracted. What a payoff remembers of a block lives in rows that the walker owns.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "engines/monte_carlo/adjoints/program_recorder.hpp"
#include "engines/monte_carlo/compiler/preparation.hpp"
#include "simd/rows.hpp"

namespace heston_rg::detail {

/// A function that is shown the ledger of a contract with rights after each stage.
using StageWatcher = std::function<void(std::size_t stage, Rows ledger)>;

/// What runs a payoff's code: the kernels, and through them the recorder unless that is null.
struct Runner {
  const Kernels* kernels{};
  Recorder* recorder{};
  const StageWatcher* watcher{};
  /// The paths are made extreme on purpose, to search for rare events. Amounts need not be finite
  /// on them.
  bool stretched{};
};

class Payoff {
 public:
  /// A program with rights needs a policy, and has only the output that this is for. A price
  /// runs under today's model alone, so its code may hold today's values as numbers.
  Payoff(const Program& program, const Process& today, const Reduction& reduction,
         std::shared_ptr<const Policy> policy, bool is_price);

  [[nodiscard]] const Profile& profile() const { return prepared_.profile; }
  /// The terms as written, or under a policy those of held_sheet.
  [[nodiscard]] const TermSheet& terms() const { return Access::sheet(terms_); }

  /// Updates the running values after a step. `date` indexes the first of the profile's dates that
  /// is not before the step's end.
  void step(Runner runner, std::size_t date, PathRows* paths, Rows state) const;
  void observe(Runner runner, std::size_t date, PathRows* paths, const Banks& banks) const;
  /// Writes the profile's rows to the scratch bank; those of the shared controls only if wanted.
  void settle(Runner runner, bool wants_controls, PathRows* paths, const Banks& banks) const;
  /// The spots and variances of a Custom payoff, after its last date.
  [[nodiscard]] PathView recorded(Rows state) const;

  [[nodiscard]] Rows ledger(Rows state) const { return state.from(prepared_.code.table->out.row); }
  [[nodiscard]] LedgerRows ledger_rows() const { return prepared_.ledger_rows; }

  /// Where the hedge of one strike turns, for the time after each of the profile's dates.
  [[nodiscard]] std::vector<std::vector<KeyLevel>> key_levels(std::size_t strike,
                                                              double spot) const {
    return key_levels_of(prepared_.code, prepared_.log_strikes, strike, std::log(spot));
  }

  /// What replaces the key levels under several assets, and for dates that no survival smooths.
  /// Else null.
  [[nodiscard]] const IndexLevels* index_levels(std::size_t strike) const {
    return strike < prepared_.index_levels.size() ? &prepared_.index_levels[strike] : nullptr;
  }
  /// What the code remembers of the path after this many of the profile's dates.
  [[nodiscard]] std::vector<Memory> memories(std::size_t dates) const {
    return dates > 0 ? prepared_.code.after_date[dates - 1] : std::vector<Memory>();
  }

  /// For each row, a control's mean, or the known part of a price that its payoff row leaves out.
  [[nodiscard]] Means means(const Law& law, const Process& process, double elapsed) const;
  /// The whole price per strike, if the profile has a transform.
  [[nodiscard]] Means exact(const Law& law, const Process& process, double elapsed) const {
    return prepared_.exact->under(law, process, elapsed);
  }

  /// The kinds and dates of its events, with the redemptions that its amounts imply.
  [[nodiscard]] const std::vector<Event>& events() const { return events_; }

 private:
  void run(Runner runner, std::span<const Instruction> code, PathRows* paths,
           const Banks& banks) const;
  void keep_ledger(Runner runner, const Instruction& instruction, Rows ledger) const;
  void call_out(const Instruction& call, std::size_t width, const Banks& banks,
                bool stretched) const;

  Program terms_;
  std::shared_ptr<const Policy> policy_;
  std::optional<std::size_t> assets_;  // Empty unless the model is a MultiAsset.
  bool hedges_ledger_;
  double largest_custom_payoff_;
  bool falls_;  // Cash dividends make the spot fall, which a message may then mention.
  std::vector<Event> events_;
  PreparedProgram prepared_;
};

}  // namespace heston_rg::detail

// A program made ready to run: passed through variance reduction, and compiled.
//
// The model before any bump shapes the code, and all bumps run that same code, so that their rows
// can be subtracted. What a payoff remembers of a block lives in rows that the walker owns.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "engines/fourier/exact_prices.hpp"
#include "engines/monte_carlo/adjoints/program_recorder.hpp"
#include "engines/monte_carlo/compiler/code.hpp"
#include "engines/monte_carlo/compiler/profile.hpp"
#include "engines/monte_carlo/controls/control_set.hpp"
#include "engines/monte_carlo/controls/indices.hpp"
#include "engines/monte_carlo/controls/key_levels.hpp"
#include "engines/monte_carlo/exercise/policy.hpp"
#include "simd/rows.hpp"

namespace heston_rg::detail {

/// Each output has a hedge of its own, so a longer strip would cost more than it saves.
inline constexpr std::size_t most_hedged_outputs = 6;

/// Is shown the ledger of a contract with rights, after each stage.
using StageWatcher = std::function<void(std::size_t stage, Rows ledger)>;

/// What runs a payoff's code: the kernels, and through them the recorder unless that is null.
struct Runner {
  const Kernels* kernels{};
  Recorder* recorder{};
  const StageWatcher* watcher{};
  bool stretched{};  ///< As in Tuning. Amounts need not be finite on such paths.
};

class Payoff {
 public:
  /// A program with rights needs a policy, and has only the output that this is for. A price
  /// runs under today's model alone, so its code may hold today's values as numbers.
  Payoff(const Program& program, const Process& today, const Reduction& reduction,
         std::shared_ptr<const Policy> policy, bool is_price);

  [[nodiscard]] const Profile& profile() const { return profile_; }
  /// As written, or as the policy holds them.
  [[nodiscard]] const TermSheet& terms() const { return Access::sheet(terms_); }

  /// After a step that ends at or before one of the profile's dates, and after the one before it.
  void step(Runner runner, std::size_t date, PathRows* paths, Rows state) const;
  void observe(Runner runner, std::size_t date, PathRows* paths, const Banks& banks) const;
  /// Writes the profile's rows to the scratch bank; those of the shared controls only if wanted.
  void settle(Runner runner, bool wants_controls, PathRows* paths, const Banks& banks) const;
  /// The spots and variances of a Custom payoff, after its last date.
  [[nodiscard]] PathView recorded(Rows state) const;

  [[nodiscard]] Rows ledger(Rows state) const { return state.from(code_.table->out.row); }
  [[nodiscard]] LedgerRows ledger_rows() const { return ledger_rows_; }

  /// Of one strike, for the time after each of the profile's dates.
  [[nodiscard]] std::vector<std::vector<KeyLevel>> key_levels(std::size_t strike,
                                                              double spot) const {
    return key_levels_of(code_, log_strikes_, strike, std::log(spot));
  }

  /// Under several assets, those take their place. Null if the program goes without a hedge.
  [[nodiscard]] const IndexLevels* index_levels(std::size_t strike) const {
    return strike < index_levels_.size() ? &index_levels_[strike] : nullptr;
  }
  /// After this many of the profile's dates.
  [[nodiscard]] std::vector<Memory> memories(std::size_t dates) const {
    return dates > 0 ? code_.after_date[dates - 1] : std::vector<Memory>();
  }

  /// Of each row: a control's mean, or the known part of a price that its payoff row leaves out.
  [[nodiscard]] Means means(const Law& law, const Process& process, double elapsed) const;
  /// The whole price per strike, if the profile has a transform.
  [[nodiscard]] Means exact(const Law& law, const Process& process, double elapsed) const {
    return exact_->under(law, process, elapsed);
  }

 private:
  void prepare(const TermSheet& written, const Process& today, const Reduction& reduction);
  void prepare_stages(TermSheet sheet, const Process& today, const Reduction& reduction);
  void name_events(const TermSheet& sheet);
  void describe_terms(const TermSheet& written, const TermSheet& sheet, const Process& today);
  void describe_strips(const StripSum& options, const Process& today, const Reduction& reduction);
  void describe_strip(const OptionStrip& strip, const Process& today, const Reduction& reduction);
  void describe_program(const TermSheet& sheet, const Process& today, const Reduction& reduction);
  void prepare_assets(TermSheet& sheet, const Process& today, const Reduction& reduction);
  void describe_code();
  void run(Runner runner, std::span<const Instruction> code, PathRows* paths,
           const Banks& banks) const;
  void keep_ledger(Runner runner, const Instruction& instruction, Rows ledger) const;
  void call_out(const Instruction& call, std::size_t width, const Banks& banks,
                bool stretched) const;

  Program terms_;
  Profile profile_;
  Code code_;
  LogStrikes log_strikes_;
  std::vector<IndexLevels> index_levels_;
  std::optional<std::size_t> assets_;  // Of a MultiAsset.

  std::shared_ptr<const Policy> policy_;
  bool is_price_;
  LedgerRows ledger_rows_;
  bool hedges_ledger_;
  double largest_custom_payoff_;
  bool falls_;  // By cash dividends; for messages.
  KnownMeans means_;
  std::optional<ExactPrices> exact_;
  std::vector<Event> events_;  // For messages: their kinds and dates alone.
  decltype(Custom::payoff) callback_;
};

}  // namespace heston_rg::detail

// Finds the levels at which the value of a program on several assets bends, for a hedge to be
// learned there. They are levels of an index: the worst, the best or a basket of the assets.
#pragma once

#include <vector>

#include "engines/monte_carlo/compiler/code.hpp"
#include "process/process.hpp"
#include "program/term_sheet.hpp"
#include "simd/key_levels.hpp"

namespace heston_rg::detail {

/// A level of an index, which counts on one date.
struct IndexLevel {
  IndexKeyLevel key_level{};  ///< Its pointer to the terms is null until view() sets it.
  std::vector<IndexTerm> terms{};
  double date{};
  double height{};  ///< About the log of the level over today's index.
  bool redeems{};   ///< It triggers a redemption, which a Survivor avoids.

  [[nodiscard]] IndexKeyLevel view() const;
};

/// The levels that one output is hedged at: the last date's lowest, and the next date's highest if
/// that is another.
class IndexLevels {
 public:
  IndexLevels(const TermSheet& sheet, const Process& today, std::size_t output, bool bends);

  [[nodiscard]] std::size_t count() const { return choices_.size(); }
  /// The level that one choice stands for at this time, with the rows that the code then remembers.
  /// The caller sets its variances.
  [[nodiscard]] IndexLevel at(std::size_t choice, double time,
                              const std::vector<Memory>& memories) const;

 private:
  enum class Choice : std::uint8_t { last_lowest, next_highest, free_last_highest };

  std::vector<IndexLevel> levels_;  // By date, then height.
  std::vector<Choice> choices_;
};

}  // namespace heston_rg::detail

// Finds where a program on several assets bends, for a hedge to be learned there: at the levels of
// the worst, the best or a basket of them.
#pragma once

#include <vector>

#include "engines/monte_carlo/compiler/code.hpp"
#include "process/process.hpp"
#include "program/term_sheet.hpp"
#include "simd/key_levels.hpp"

namespace heston_rg::detail {

/// A level of an index, which counts on one date.
struct IndexLevel {
  IndexKeyLevel key_level{};  ///< Without its terms.
  std::vector<IndexTerm> terms{};
  double date{};
  double height{};  ///< About the log of the level over today's index.
  bool redeems{};   ///< A survivor avoids it.

  [[nodiscard]] IndexKeyLevel view() const;
};

/// The levels that one output is hedged at: the last date's lowest, and the next date's highest and
/// lowest where they add something.
class IndexLevels {
 public:
  IndexLevels(const TermSheet& sheet, const Process& today, std::size_t output, bool bends);

  [[nodiscard]] std::size_t count() const { return choices_.size(); }
  /// One of them at a time, given what the code remembers then. Its variances are left open.
  [[nodiscard]] IndexLevel at(std::size_t choice, double time,
                              const std::vector<Memory>& memories) const;

 private:
  enum class Choice : std::uint8_t { last_lowest, next_highest, next_lowest, free_last_highest };

  std::vector<IndexLevel> levels_;  // By date, then height.
  std::vector<Choice> choices_;
};

}  // namespace heston_rg::detail

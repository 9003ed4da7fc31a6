// Reduces a contract with rights to one output, with rights on dates only, and without those of
// today and of the last date, which need no rule of exercise.

#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/analysis/american.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// Which Bermudan contract stands for a program with rights.
struct Holding {
  std::size_t output{};
  Spacing spacing{};  ///< The dates that replace an American right.
  bool ends_today{};
  /// If it ends today, the index in rights_today of the right that ends it.
  std::size_t right_taken{};
};

struct RightToday {
  double side{};
  double worth{};  ///< Its amount, and all that was paid before it.
};

/// 1 for the holder, who wants the value high, and -1 for the issuer; 0 for any other event.
constexpr double side_of(EventKind kind) {
  return kind == EventKind::issuer ? -1 : (is_right(kind) ? 1 : 0);
}

/// The sheet of one output, without the formulas of the others.
TermSheet one_output(const TermSheet& sheet, std::size_t output);

bool has_rights(const TermSheet& sheet);
bool is_american(const TermSheet& sheet);

/// The rights that can be taken today, in the order of the events.
std::vector<RightToday> rights_today(const TermSheet& sheet, const Process& today,
                                     std::size_t output);

/// The contract once today's rights have lapsed. Those of the last date become a maximum or a
/// minimum, so it may have none left.
TermSheet held_sheet(const TermSheet& sheet, const Process& today, const Holding& holding);

}  // namespace heston_rg::detail

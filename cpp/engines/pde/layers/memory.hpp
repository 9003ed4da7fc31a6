// What a program computes on each of its dates, and what it must remember in between.
#pragma once

#include <optional>
#include <vector>

#include "market/market.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail::pde {

/// A period and the date that ends it. A date with a cash dividend ends two: one just before the
/// spot drops, and one without length after that.
struct Stage {
  double date{};
  std::optional<std::size_t> dividend{};
  std::vector<NodeId> nodes{};        ///< Those that are computed on the date, in order.
  std::vector<std::size_t> events{};  ///< Those on the date, in order.
  std::vector<NodeId> states{};       ///< Remembered values that must take only a few values.
  std::vector<NodeId> linear{};       ///< Remembered values in which the price is linear.
  /// The right that the holder has all through the period, and the nodes of its amount that read
  /// the moment of exercise.
  std::optional<std::size_t> anytime{};
  std::vector<NodeId> anytime_nodes{};
};

/// Whether a node is 1 until the spot leaves a corridor. A touch is kept as such a flag too.
constexpr bool is_flag(Op op) { return op == Op::stay_chance || op == Op::touch; }

/// Takes a sheet from with_flags.
std::vector<Stage> stages_of(const TermSheet& sheet, const CashDividends& dividends);

/// Marks the remembered values that can still change a payment after a stage, given those whose
/// values are known. The unknown ones are NaN.
PerNode<char> still_needed(const TermSheet& sheet, const Stage& next, PerNode<double> known);

}  // namespace heston_rg::detail::pde

// A program's values on paths of a given shape, which tell its sizes without a simulation.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// No path moves the log spot further, since a call's growth would then swamp everything else.
inline constexpr double widest_log_move = 1.5;

/// The assets whose index has these bits under the mask.
struct Movers {
  std::size_t mask{};
  std::size_t bits{};
  [[nodiscard]] bool has(std::size_t asset) const { return (asset & mask) == bits; }
};

/// The group of all assets, and enough others that for any two assets, some group moves the first
/// without the second.
std::vector<Movers> groups_of(const Process& today);

/// The movers' log spots are shape(t) above their forwards', and the others stay on theirs.
struct StylisedPath {
  double variance{};
  Movers movers{};
  std::function<double(double)> shape = [](double) { return 0.0; };

  /// The value of a node that reads the path.
  [[nodiscard]] double observe(const Node& node, const Process& today) const;
};

/// The movers leap by `swing` on the first of these dates, back on the next, and so on.
StylisedPath zigzag(const std::vector<double>& dates, double variance, Movers movers, double swing);

/// What a contract's spot usually does until its last event.
struct TypicalMotion {
  TypicalMotion(const TermSheet& sheet, const Process& today);

  [[nodiscard]] StylisedPath flat() const { return {variance}; }
  /// A zigzag whose returns are as large as those of a typical path. A straight line has next to
  /// none.
  [[nodiscard]] StylisedPath returns() const;

  double horizon;
  double move;  ///< The typical move of the log spot by the horizon.
  double variance;
  std::vector<double> dates;  ///< The dates on which the spot is read.
};

PerNode<double> values_on(const Graph& graph, const Process& today, const StylisedPath& path);

/// What each output pays on a path, without discounting.
std::vector<double> outputs_of(const TermSheet& sheet, const PerNode<double>& values);
std::vector<double> outputs_on(const TermSheet& sheet, const Process& today,
                               const StylisedPath& path);

/// Per output, how much it changes when the spot makes a typical move. An entry is empty if the
/// output changes on none of a few stylised paths.
std::vector<std::optional<double>> typical_changes(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail

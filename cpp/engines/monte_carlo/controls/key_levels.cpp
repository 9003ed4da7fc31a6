#include "engines/monte_carlo/controls/key_levels.hpp"

#include <algorithm>
#include <cmath>

#include "program/analysis/option_strip.hpp"

namespace heston_rg::detail {
namespace {

bool is_knock(const Memory& memory) {
  return memory.op == Op::survive || memory.op == Op::running_survival;
}

/// 1 for a highest spot, -1 for a lowest, and 0 for a knock.
double side_of(const Memory& memory) {
  if (memory.op == Op::running_extreme) return memory.numbers[0];
  return memory.op == Op::maximum ? 1 : (memory.op == Op::minimum ? -1 : 0);
}

const Memory* latest(const std::vector<Memory>& memories, double side) {
  const auto found = std::find_if(memories.rbegin(), memories.rend(),
                                  [&](const Memory& memory) { return side_of(memory) == side; });
  return found == memories.rend() ? nullptr : &*found;
}

/// Per date, the next level on this side of a corridor, or else the last; empty if there is none.
std::vector<double> levels_ahead(const Code& code, double side) {
  const std::size_t index = side > 0 ? 2 : 1;
  std::vector<double> levels(code.dates.size(), no_level);
  double next = no_level;
  for (std::size_t date = levels.size(); date-- > 0;) {
    for (const Instruction& running : code.before_date[std::min(date + 1, levels.size() - 1)]) {
      const double level = running.numbers[index];
      if (running.op == Op::running_survival && std::abs(level) < no_level) next = level;
    }
    levels[date] = next;
    for (const Instruction& instruction : code.at_date[date]) {
      const double level = instruction.numbers[index];
      if (instruction.op == Op::survive && std::abs(level) < no_level) next = level;
    }
    if (levels[date] == no_level) levels[date] = next;
  }
  if (next == no_level) return {};
  const double last = *std::prev(std::ranges::find(levels, no_level));
  std::ranges::replace(levels, no_level, last);
  return levels;
}

/// A key level on the path that has survived so far.
KeyLevel surviving(const std::vector<Memory>& memories, double level, double log_spot) {
  KeyLevel key_level{.level = level, .origin = log_spot};
  if (const Memory* knock = latest(memories, 0); knock != nullptr && is_knock(*knock)) {
    const bool bends = knock->op == Op::survive;
    key_level.chance =
        knock->row + (bends ? std::uint32_t{row_of::survival} : std::uint32_t{row_of::stay});
    if (bends) key_level.offset = knock->row + row_of::hedged_offset;
  }
  return key_level;
}

std::optional<std::vector<double>> logs_of(std::optional<std::vector<double>> strikes) {
  if (!strikes || std::ranges::min(*strikes) <= 0) return std::nullopt;
  for (double& strike : *strikes) strike = std::log(strike);
  return strikes;
}

}  // namespace

LogStrikes log_strikes_of(const TermSheet& sheet) {
  const auto is_extreme = [](const Node& node) {
    return is_max_or_min(node.op) || is_window_extreme(node.op);
  };
  return {logs_of(embedded_strikes(sheet, [](const Node& node) { return node.op == Op::spot; })),
          logs_of(embedded_strikes(sheet, is_extreme))};
}

std::vector<std::vector<KeyLevel>> key_levels_of(const Code& code, const LogStrikes& strikes,
                                                 std::size_t output, double log_spot) {
  std::vector<std::vector<KeyLevel>> key_levels(code.dates.size());
  const auto add = [&](const auto& key_level_after) {
    for (std::size_t date = 0; date < key_levels.size(); ++date) {
      key_levels[date].push_back(key_level_after(date, code.after_date[date]));
    }
  };
  bool knocks = false;
  for (const double side : {-1.0, 1.0}) {
    if (const std::vector<double> levels = levels_ahead(code, side); !levels.empty()) {
      knocks = true;
      add([&](std::size_t date, const auto& live) {
        return surviving(live, levels[date], log_spot);
      });
    }
    const auto has_extreme = [&](const auto& live) { return latest(live, side) != nullptr; };
    if (std::ranges::none_of(code.after_date, has_extreme)) continue;
    add([&](std::size_t /*date*/, const auto& live) {
      const Memory* extreme = latest(live, side);
      const double least = extreme == nullptr ? log_spot : -side * no_level;
      KeyLevel key_level =
          surviving(live, strikes.on_extreme ? (*strikes.on_extreme)[output] : least, log_spot);
      if (extreme == nullptr) return key_level;
      key_level.extreme = extreme->row;
      key_level.side = side;
      key_level.in_logs = extreme->op == Op::running_extreme;
      return key_level;
    });
  }
  if (knocks || (strikes.on_spot && !key_levels.empty() && !key_levels[0].empty())) {
    const double strike = strikes.on_spot ? (*strikes.on_spot)[output] : log_spot;
    add([&](std::size_t /*date*/, const auto& live) { return surviving(live, strike, log_spot); });
  }
  return key_levels;
}

}  // namespace heston_rg::detail

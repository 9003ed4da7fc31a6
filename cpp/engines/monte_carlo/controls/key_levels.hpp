// Finds where the value of a program on one asset bends, for a hedge to be learned there: at the
// levels that knock it out or in, at its running extremes, and at its strike. This is not the case
// n = 1 of indices.hpp, which reads levels off the formulas and has no running extremes, while this
// reads them off the compiled code.
#pragma once

#include <optional>
#include <vector>

#include "engines/monte_carlo/compiler/code.hpp"
#include "program/term_sheet.hpp"
#include "simd/key_levels.hpp"

namespace heston_rg::detail {

/// Per output, the log strikes of the options within its last amount.
struct LogStrikes {
  std::optional<std::vector<double>> on_spot{};
  std::optional<std::vector<double>> on_extreme{};
};
LogStrikes log_strikes_of(const TermSheet& sheet);

/// The key levels of one output, for the time after each date of the code. Every date has equally
/// many, and none if the code remembers nothing of the path. The caller sets their variances.
std::vector<std::vector<KeyLevel>> key_levels_of(const Code& code, const LogStrikes& strikes,
                                                 std::size_t output, double log_spot);

}  // namespace heston_rg::detail

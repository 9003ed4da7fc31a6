// Whether a payoff feels what the variance does over very short times, where a rough model differs
// most from any sum of exponentials.
#pragma once

#include <optional>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

struct ShortScale {
  /// Whether the payoff bends in the variance's average over a window, which typically ends at
  /// `time`. If not, its mean changes with the skew of returns as short as `time`.
  bool is_variance{};
  double time{};
  double window{};  ///< 0 for the variance of an instant.
};

/// For a model of one asset. Returns over `long_period` or more do not count.
std::optional<ShortScale> short_scale_of(const TermSheet& sheet, const Process& today,
                                         double long_period);

}  // namespace heston_rg::detail

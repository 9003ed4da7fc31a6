// Whether a payoff feels what the variance does over very short times, where a rough model differs
// most from any sum of exponentials.
#pragma once

#include <optional>

#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

struct ShortScale {
  /// If true, the payoff is nonlinear in the average of the variance over a window, which typically
  /// ends at `time`. If false, its mean depends on the skew of returns as short as `time`.
  bool is_variance{};
  double time{};
  double window{};  ///< 0 for the variance of an instant.
};

/// Empty if the payoff feels no short times. The model has one asset, and returns over
/// `long_period` or more do not count as short.
std::optional<ShortScale> short_scale_of(const TermSheet& sheet, const Process& process,
                                         double long_period);

}  // namespace heston_rg::detail

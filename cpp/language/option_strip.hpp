// Recognises programs that are options on one underlying, however they are spelt.
#pragma once

#include <optional>
#include <vector>

#include "language/algebra.hpp"
#include "language/term_sheet.hpp"
#include "models/transform.hpp"

namespace heston_rg::detail {

/// exp(sum); or if arithmetic, the same weighted average of the spots themselves.
struct Underlying {
  LogSum sum{};
  bool arithmetic{};
};

/// Output i pays payoffs[i] of the underlying, on one date.
struct OptionStrip {
  Underlying underlying{};
  /// If set, it is paid in shares bought at this date, and the underlying is the growth since.
  std::optional<double> reset{};
  std::vector<PiecewiseLinear> payoffs{};
};

std::optional<OptionStrip> as_option_strip(TermSheet& sheet);

/// A linear form in log spots on dates, or in one average of the log spot from today.
std::optional<LogSum> as_log_sum(const Graph& graph, const LinearForm& form, double payment);

/// Per output, the strike of an option on that date's spot within its last amount.
std::optional<std::vector<double>> embedded_strikes(const TermSheet& sheet, double date);

}  // namespace heston_rg::detail

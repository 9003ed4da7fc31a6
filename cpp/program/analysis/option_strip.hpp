// Recognises programs that are options on one underlying, or sums of such options.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "process/log_sum.hpp"
#include "program/analysis/algebra.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// What an option is on: exp(sum), or if arithmetic, the same weighted average of the spots
/// themselves.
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
  double date{};  ///< That of its event, which may come before the underlying's payment.

  [[nodiscard]] bool has_transform() const { return !underlying.arithmetic && !reset; }
};

/// Each option takes a Fourier inversion, which for a daily return is as slow as thousands of
/// paths.
inline constexpr std::size_t most_summed_options = 128;

/// Each output is the sum of its payoffs in the strips, and of payments that are known today.
struct StripSum {
  std::vector<OptionStrip> strips{};  ///< There is at least one.
  std::vector<Event> certain{};
};

std::optional<StripSum> as_strip_sum(TermSheet& sheet);

/// An option on exp(sum), where the sum has a transform.
struct SummedOption {
  LogSum sum{};
  PiecewiseLinear payoff{};
};

/// A node that is a constant plus such options, on different underlyings.
struct OptionSum {
  NodeId node{};
  double constant{};
  std::vector<SummedOption> options{};
};

/// The outermost such sum within the last amount, such as a cliquet before its global floor.
std::optional<OptionSum> embedded_option_sum(const TermSheet& sheet);

/// The form as a LogSum, if it is linear in log spots on dates, or in one average of the log spot
/// from today.
std::optional<LogSum> as_log_sum(const Graph& graph, const LinearForm& form, double payment);

/// Per output, the strike of an option within its last amount, on a node for which `is_underlying`
/// holds. Empty unless every output has one.
std::optional<std::vector<double>> embedded_strikes(
    const TermSheet& sheet, const std::function<bool(const Node&)>& is_underlying);

/// A line in the underlying, paid above (side 1) or below (side -1) a strike.
struct Leg {
  double side{};
  double strike{};
  Line line{};

  /// Whether it starts from 0 at the strike, as a call or a put does.
  [[nodiscard]] bool is_vanilla() const;
};

/// A payoff as a line, plus legs on one side.
struct Legs {
  Line line{};
  std::vector<Leg> legs{};
};

Legs legs_of(const PiecewiseLinear& payoff, double side);

}  // namespace heston_rg::detail

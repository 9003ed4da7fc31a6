#include "engines/pde/grid/timeline.hpp"

#include <algorithm>

#include "process/generator.hpp"

namespace heston_rg::detail::pde {
namespace {

// The steps of a contract with one period, at level 0.
constexpr double first_steps = 6;
// The span that starts today gets at least this share of them, since the Greeks are read there.
constexpr double least_share_of_today = 0.5;
// The last date leaves the roughest values, so this share of the step before it is a step of its
// own.
constexpr double opening_share = 0.35;
// This share of the step from today is taken in so many damped steps.
constexpr double damped_share = 0.15;
constexpr int damped_steps = 3;
// An early knot that is within this factor of a date would only add a very short step.
constexpr double apart = 1.2;
constexpr double least_span = 1e-9;  // Of the horizon.

/// A time of constant coefficients within a period, which is cut into equal steps.
struct Span {
  double start{};
  double end{};
  const Piece* piece{};
  int steps{};
};

/// Steps are even in the root of time, since the density is sharpest near today. However short a
/// span is, each level gives it more steps, or differences between levels would hide its error.
std::vector<Span> spans_of(const Period& period, const Process& process,
                           const std::vector<double>& breaks,
                           const std::vector<double>& early_knots, double horizon, int level) {
  std::vector<Span> spans;
  for (double start = period.start; start < period.end;) {
    const Piece& piece = process.generator()->variance().piece_at(start);
    double end = std::min(piece.end, period.end);
    for (const double date : breaks) {
      if (date > start + least_span * horizon && date < end - least_span * horizon) end = date;
    }
    for (const double knot : early_knots) {
      if (knot > apart * start && apart * knot < end) end = knot;
    }
    const double share = (std::sqrt(end) - std::sqrt(start)) / std::sqrt(horizon);
    double steps = std::max(
        std::round(first_steps *
                   std::max(share, start == 0 && early_knots.empty() ? least_share_of_today : 0)),
        1.0);
    for (int i = 0; i < level; ++i) steps = std::ceil(steps * level_ratio);
    spans.push_back({std::exchange(start, end), end, &piece, static_cast<int>(steps)});
  }
  return spans;
}

}  // namespace

std::vector<Move> moves_of(const Layers& layers, const Process& process,
                           const std::vector<double>& early_knots, const Frame& frame, int level) {
  const double horizon = layers.periods.back().end;
  const std::vector<double> breaks = process.breaks(horizon);
  std::vector<Move> moves;
  for (std::size_t p = layers.periods.size(); p-- > 0;) {
    const Period& period = layers.periods[p];
    moves.push_back({Move::Kind::date, p, period.end, period.end});
    if (period.dividend) moves.push_back({Move::Kind::dividend, p, period.end, period.end});
    std::vector<Span> spans = spans_of(period, process, breaks, early_knots, horizon, level);
    std::ranges::reverse(spans);
    for (const Span& span : spans) {
      const auto add = [&](Move::Kind kind, double from, double to) {
        const double start = std::lerp(span.start, span.end, from / span.steps);
        const double end = std::lerp(span.start, span.end, to / span.steps);
        if (end <= start) return;
        const double carry =
            frame.moves ? 0 : (frame.carry_until(end) - frame.carry_until(start)) / (end - start);
        moves.push_back({kind, p, start, end, span.piece, carry});
      };
      for (int i = span.steps; i > 0; --i) {
        const bool opens = span.end == horizon && i == span.steps;
        const bool is_damped = span.start == 0 && i == 1;
        const double top = opens ? i - opening_share : i;
        add(Move::Kind::step, top, i);
        add(Move::Kind::step, is_damped ? damped_share : i - 1, top);
        for (int k = is_damped ? damped_steps : 0; k > 0; --k)
          add(Move::Kind::damped_step, damped_share * (k - 1) / damped_steps,
              damped_share * k / damped_steps);
      }
    }
  }
  return moves;
}

TimelineSize size_of_timeline(const Layers& layers, const Process& process,
                              const std::vector<double>& early_knots, int level) {
  constexpr double steps_per_date = 0.5;  // A date costs about so much.
  const std::vector<double> breaks = process.breaks(layers.periods.back().end);
  TimelineSize size;
  for (const Period& period : layers.periods) {
    double steps = 0;
    for (const Span& span :
         spans_of(period, process, breaks, early_knots, layers.periods.back().end, level))
      steps += span.steps;
    size.steps += steps;
    size.layer_steps += (steps + steps_per_date) * static_cast<double>(std::ranges::count(
                                                       period.layers, false, &Layer::is_flat));
    size.most_layers = std::max(size.most_layers, static_cast<double>(period.layers.size()));
  }
  return size;
}

}  // namespace heston_rg::detail::pde

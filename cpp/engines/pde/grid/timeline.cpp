#include "engines/pde/grid/timeline.hpp"

#include <algorithm>

#include "engines/pde/grid/tune.hpp"
#include "process/generator.hpp"

namespace heston_rg::detail::pde {
namespace {

/// A time of constant coefficients within a period, which is cut into equal steps.
struct Span {
  double start{};
  double end{};
  const Piece* piece{};
  int steps{};
};

/// Steps are even in the root of time, since the density is sharpest near today. However short a
/// span is, each level gives it more steps, or differences between levels would hide its error.
std::vector<Span> spans_of(const Period& period, const Process& process, double horizon,
                           int level) {
  std::vector<Span> spans;
  double start = period.start;
  for (const Piece& piece : process.generator()->variance().pieces) {
    const double end = std::min(piece.end, period.end);
    if (end <= start) continue;
    const double share = (std::sqrt(end) - std::sqrt(start)) / std::sqrt(horizon);
    double steps = std::max(std::round(TUNE(NT, 6) * std::max(share, start == 0 ? TUNE(FS, 0.5) : 0)), 1.0);
    for (int i = 0; i < level; ++i) steps = std::ceil(steps * level_ratio);
    spans.push_back({std::exchange(start, end), end, &piece, static_cast<int>(steps)});
  }
  return spans;
}

}  // namespace

std::vector<Move> moves_of(const Layers& layers, const Process& process, const Frame& frame,
                           int level) {
  std::vector<Move> moves;
  for (std::size_t p = layers.periods.size(); p-- > 0;) {
    const Period& period = layers.periods[p];
    moves.push_back({Move::Kind::date, p, period.end, period.end});
    if (period.dividend) moves.push_back({Move::Kind::dividend, p, period.end, period.end});
    const std::vector<Span> spans = spans_of(period, process, layers.periods.back().end, level);
    for (auto span = spans.rbegin(); span != spans.rend(); ++span) {
      const auto graded = [&](double u) { return u; };
      const auto add = [&](Move::Kind kind, double from, double to) {
        const double start = std::lerp(span->start, span->end, graded(from / span->steps));
        const double end = std::lerp(span->start, span->end, graded(to / span->steps));
        const double carry =
            frame.moves ? 0 : (frame.carry_until(end) - frame.carry_until(start)) / (end - start);
        if (end > start) moves.push_back({kind, p, start, end, span->piece, carry});
      };
      for (int i = span->steps; i > 0; --i) {
        if (p == 0 && span->start == 0 && i == 1 && TUNE(DAMP, 0.25) != 0) {
          add(Move::Kind::step, TUNE(DAMP, 0.25), 1);
          for (int k = 3; k > 0; --k) add(Move::Kind::damped_step, TUNE(DAMP, 0.25) * (k - 1) / 3, TUNE(DAMP, 0.25) * k / 3);
        } else if (p + 1 == layers.periods.size() && span == spans.rbegin() && i == span->steps && TUNE(FIRST, 0) != 0) {
          add(Move::Kind::step, i - TUNE(FIRST, 0), i);
          add(Move::Kind::step, i - 1, i - TUNE(FIRST, 0));
        } else {
          add(Move::Kind::step, i - 1, i);
        }
      }
    }
  }
  return moves;
}

TimelineSize size_of_timeline(const Layers& layers, const Process& process, int level) {
  constexpr double steps_per_date = 0.5;  // A date costs about so much.
  TimelineSize size;
  for (const Period& period : layers.periods) {
    double steps = 0;
    for (const Span& span : spans_of(period, process, layers.periods.back().end, level))
      steps += span.steps;
    size.steps += steps;
    size.layer_steps += (steps + steps_per_date) * static_cast<double>(std::ranges::count(
                                                       period.layers, false, &Layer::is_flat));
    size.most_layers = std::max(size.most_layers, static_cast<double>(period.layers.size()));
  }
  return size;
}

}  // namespace heston_rg::detail::pde

#include "engines/monte_carlo/tails/payoff_growth.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "program/analysis/bounds.hpp"
#include "program/analysis/path_lines.hpp"

namespace heston_rg::detail {
namespace {

constexpr double shortest_leap = 0x1p-10;
// A variance leaps in larger units, since a payoff may weigh it by a short period's length.
constexpr double variance_unit = 16;
constexpr double largest_log = 700;

// A smaller slope does not count as growth, since a power of a logarithm shows one too.
constexpr double least_growth_slope = 1.0 / 32;
// A term this much smaller than the usual payoff, in logs, is the rounding error of a difference.
constexpr double rounding_depth = 25;

// The leaps take turns among so many ordinary paths, so that some meet the conditions for a
// payment.
constexpr std::size_t starting_paths = 17;
constexpr double most_pooled_paths = 256;
constexpr std::size_t wanted_leaps = 128;
constexpr double most_pole_lines = 4;
constexpr std::size_t spots_per_batch = 100'000;

constexpr double work_per_node = 10;

/// Tracing a tail runs the payoff a few times for each period of each asset, and there are about
/// as many tails.
std::size_t affordable_periods(const TermSheet& sheet, std::size_t assets, double work) {
  constexpr double runs_per_period = 7;
  constexpr double most = 32;
  const double count = std::sqrt(work / (runs_per_period * work_per_node * sheet.graph.size()));
  return static_cast<std::size_t>(
      std::max(std::min(count, most) / static_cast<double>(assets), 2.0));
}

/// A payment behind a rare condition shows on few paths, so half of those kept are the paths on
/// which the payoff is the least or the largest.
std::vector<TablePath> varied_paths(const TablePayoff& payoff, std::vector<TablePath> pool) {
  constexpr std::size_t extremes = 4;
  constexpr std::size_t plain = starting_paths - 2 * extremes;
  if (pool.size() == starting_paths) return pool;
  const std::vector<double> sizes = payoff.log_sizes(pool);
  std::vector<std::size_t> order(pool.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return sizes[i]; });
  std::vector<TablePath> kept;
  kept.reserve(starting_paths);
  for (std::size_t i = 0; i < plain; ++i) {
    kept.push_back(pool[i * pool.size() / plain]);
    if (i < 2 * extremes)
      kept.push_back(pool[order[i % 2 == 0 ? order.size() - 1 - i / 2 : i / 2]]);
  }
  return kept;
}

}  // namespace

PayoffGrowth::PayoffGrowth(const TermSheet& sheet, const Process& today, double work,
                           bool is_free_form, double longest_leap)
    : assets_(today.asset_count()),
      longest_leap_(longest_leap),
      most_periods_(affordable_periods(sheet, assets_, work)),
      payoff_(sheet, assets_, today.joint(), most_periods_),
      variance_varies_(payoff_.reads_variance() && has_random_variance(today)) {
  const std::size_t dates = payoff_.times().size() - 1;
  if (dates == 0 || today.typical_move(payoff_.times().back()) == 0) return;
  const std::size_t count = std::min(dates, most_periods_);
  for (std::size_t j = 1; j <= count; ++j) last_rows_.push_back(j * dates / count);
  const double affordable = work / (work_per_node * sheet.graph.size());
  const double pooled = is_free_form ? std::min(most_pooled_paths, affordable) : 0;
  ordinary_ = varied_paths(
      payoff_, ordinary_paths(payoff_.times(), today,
                              std::max(starting_paths, static_cast<std::size_t>(pooled))));
  double usual = -HUGE_VAL;
  for (const double size : payoff_.log_sizes(ordinary_)) {
    if (size < HUGE_VAL) usual = std::max(usual, size);
  }
  if (sheet.callback || can_be_undefined(sheet.graph))
    pole_lines_ =
        static_cast<std::size_t>(std::min(most_pole_lines, affordable / runs_per_pole_line));
  add_leaps(static_cast<std::size_t>(std::min<double>(wanted_leaps, affordable)));
  const std::size_t leaps_per_batch = 1 + spots_per_batch / ordinary_[0].spots.size();
  for (std::size_t first = 0; first < leaps_.size(); first += leaps_per_batch) {
    measure(std::span(leaps_).subspan(first, std::min(leaps_per_batch, leaps_.size() - first)),
            std::isfinite(usual) ? usual : 0);
  }
  log_cap_ = std::ranges::max(leaps_, {}, &Leap::log_cap).log_cap;
  std::erase_if(leaps_, [](const Leap& leap) { return leap.slope == 0; });
}

/// Each period's return leaps both ways: alone, after a dip the other way that knocks a contract
/// in, and before a fall back that leaves a running extreme behind.
void PayoffGrowth::add_leaps(std::size_t least_count) {
  const auto add = [&](Leap leap, std::size_t other_period, double other_move) {
    leap.ordinary = leaps_.size() % starting_paths;
    leap.from.resize(kinds * assets_ * periods());
    leap.size = longest_leap_;
    for (std::size_t asset = leap.first_asset; asset < leap.end_asset; ++asset)
      leap.from[place(log_return, asset, other_period)] = other_move;
    leaps_.push_back(std::move(leap));
  };
  const auto add_all = [&](std::size_t first, std::size_t end, std::size_t period) {
    Leap leap{.first_asset = first, .end_asset = end, .period = period};
    for (const double sign : {1, -1}) {
      leap.sign = sign;
      add(leap, period, 0);
      if (period > 0) add(leap, period - 1, -sign * longest_leap_ / 8);
      if (period + 1 < periods()) add(leap, period + 1, -sign * 2 * longest_leap_);
    }
    if (!variance_varies_ || end > first + 1) return;
    leap.sign = 1;
    for (const Kind kind : {more_variance, less_log_variance}) {
      leap.kind = kind;
      add(leap, period, 0);
    }
  };
  do {
    for (std::size_t period = 0; period < periods(); ++period) {
      for (std::size_t asset = 0; asset < assets_; ++asset) add_all(asset, asset + 1, period);
      if (assets_ > 1) add_all(0, assets_, period);
    }
  } while (leaps_.size() < least_count);
}

PayoffGrowth::Moves PayoffGrowth::moves_of(const Leap& leap, double share) const {
  Moves moves = leap.from;
  for (std::size_t asset = leap.first_asset; asset < leap.end_asset; ++asset)
    moves[place(leap.kind, asset, leap.period)] += leap.sign * leap.size * share;
  return moves;
}

/// A period's log return is spread evenly over its dates.
TablePath PayoffGrowth::path_of(std::size_t ordinary, const Moves& moves) const {
  const auto exp_of = [](double x) { return x == 0 ? 1 : std::exp(x); };
  TablePath path = ordinary_[ordinary];
  for (std::size_t asset = 0; asset < assets_; ++asset) {
    double growth = 1;
    for (std::size_t period = 0, row = 1; period < periods(); ++period) {
      const auto dates = static_cast<double>(last_rows_[period] + 1 - row);
      const double step = exp_of(moves[place(log_return, asset, period)] / dates);
      const double added = variance_unit * moves[place(more_variance, asset, period)];
      const double kept = exp_of(-moves[place(less_log_variance, asset, period)]);
      for (; row <= last_rows_[period]; ++row) {
        growth *= step;
        path.spots[row * assets_ + asset] *= growth;
        double& variance = path.variances[row * assets_ + asset];
        variance = variance * kept + added;
      }
    }
  }
  return path;
}

/// The log of the payoff's size after each of these shares of each leap, ordered by leap.
std::vector<double> PayoffGrowth::log_sizes(const std::vector<Leap*>& leaps,
                                            std::initializer_list<double> shares) const {
  std::vector<TablePath> paths;
  for (const Leap* leap : leaps) {
    for (const double share : shares)
      paths.push_back(path_of(leap->ordinary, moves_of(*leap, share)));
  }
  return payoff_.log_sizes(paths);
}

/// Sets each leap's slope, and shortens a leap until the payoff is finite at its end.
void PayoffGrowth::measure(std::span<Leap> leaps, double usual_log_size) const {
  std::vector<Leap*> open;
  for (Leap& leap : leaps) open.push_back(&leap);
  for (bool shortened = false; !open.empty(); shortened = true) {
    const std::vector<double> ends = log_sizes(open, {1});
    std::vector<Leap*> too_long;
    std::vector<Leap*> grown;
    std::vector<double> far;
    for (std::size_t i = 0; i < open.size(); ++i) {
      // A payoff that is still small just before it fails has not overflowed, but is undefined.
      const double least_rise = shortened ? rounding_depth : least_growth_slope * open[i]->size;
      if (ends[i] == HUGE_VAL) {
        open[i]->size /= 2;
        if (open[i]->size >= shortest_leap) too_long.push_back(open[i]);
      } else if (ends[i] > usual_log_size + least_rise) {
        grown.push_back(open[i]);
        far.push_back(ends[i]);
      }
    }
    const std::vector<double> nearer = log_sizes(grown, {0.5, 0.25});
    for (std::size_t i = 0; i < grown.size(); ++i) {
      const double size = grown[i]->size;
      const double late = (far[i] - nearer[2 * i]) / (size / 2);
      const double early = (nearer[2 * i] - nearer[2 * i + 1]) / (size / 4);
      // A logarithm's slope halves from the early part of the leap to the late one, and so drops
      // out.
      const double slope = std::min(late, 2 * late - early);
      const bool is_rounding = far[i] - late * size < usual_log_size - rounding_depth;
      // After another move, a growth that sets in late would look as if it gathered speed.
      const bool is_alone = std::ranges::all_of(grown[i]->from, [](double x) { return x == 0; });
      // From the early part to the late one, a square's slope doubles and a cube's grows fourfold.
      if (shortened && is_alone && early > 0 && late > 1.5 * early)
        grown[i]->curvature = late < 3 * early ? (late - early) / (0.75 * size) : HUGE_VAL;
      if (std::abs(late) < least_growth_slope / 32) grown[i]->log_cap = far[i] - usual_log_size;
      if (grown[i]->curvature > 0 ||
          (slope > least_growth_slope && early > late / 2 && !is_rounding))
        grown[i]->slope = slope;
    }
    open = std::move(too_long);
  }
}

/// How fast the payoff's log falls from `log_size` along a leap. It is 0 if it falls like a
/// logarithm.
double PayoffGrowth::decay_of(Leap leap, double log_size) const {
  const std::vector<double> sizes = log_sizes({&leap}, {1, 0.5, 0.25});
  if (sizes[0] >= log_size) return 0;
  if (sizes[0] == -HUGE_VAL) return largest_log / leap.size;
  return std::max(4 * (2 * sizes[1] - sizes[0] - sizes[2]) / leap.size, 0.0);
}

/// The slopes of the term that is largest after this leap. Each period moves on in the direction
/// in which the term grows, so that it stays ahead of the others.
PayoffGrowth::Moves PayoffGrowth::slopes_from(const Leap& leap) const {
  // The leap may use a third of the room below the largest double or the cap, and the moves the
  // rest.
  const double room =
      longest_leap_ < endless_leap ? longest_leap_ : 0.6 * largest_log / std::max(leap.slope, 1.0);
  Leap next{.ordinary = leap.ordinary, .from = moves_of(leap, std::min(room / 3 / leap.size, 1.0))};
  const double size =
      std::min(longest_leap_ / 4, 2 * room / 3 / static_cast<double>(assets_ * periods()));
  Moves slopes(next.from.size());
  const auto move_on = [&](Kind kind, std::size_t first_asset, std::size_t end_asset) {
    next.kind = kind;
    next.first_asset = first_asset;
    next.end_asset = end_asset;
    next.size = size;
    const double here = log_sizes({&next}, {0})[0];
    std::vector trials(kind == log_return ? 2 : 1, next);
    trials.back().sign = kind == log_return ? -1 : 1;
    measure(trials, here);
    const Leap& best = *std::ranges::max_element(trials, {}, &Leap::slope);
    const double slope =
        best.slope == 0 && kind == more_variance ? -decay_of(next, here) : best.sign * best.slope;
    for (std::size_t asset = first_asset; asset < end_asset; ++asset)
      slopes[place(kind, asset, next.period)] =
          slope / static_cast<double>(end_asset - first_asset);
    if (best.slope > 0) next.from = moves_of(best, 1);
    return best.slope > 0;
  };
  for (; next.period < periods(); ++next.period) {
    bool grew = false;
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      grew = move_on(log_return, asset, asset + 1) || grew;
      if (variance_varies_) move_on(more_variance, asset, asset + 1);
    }
    // The worst of several assets grows only if they all do.
    if (!grew && assets_ > 1) move_on(log_return, 0, assets_);
  }
  return slopes;
}

Tail PayoffGrowth::tail_of(const Moves& slopes) const {
  // A call's measured slope is slightly off 1 because of its strike. It is rounded, since only at
  // exactly 1 is the mean always finite.
  const auto rounded = [](double slope) { return std::round(slope * 256) / 256; };
  Tail tail(assets_);
  for (std::size_t asset = 0; asset < assets_; ++asset) {
    AssetTail& own = tail[asset];
    for (std::size_t period = 0; period < periods(); ++period) {
      const TailPeriod next{payoff_.times()[last_rows_[period]],
                            rounded(slopes[place(log_return, asset, period)]),
                            rounded(slopes[place(more_variance, asset, period)]) / variance_unit};
      if (!own.empty() && own.back().power == next.power && own.back().variance_weight == 0)
        own.pop_back();
      own.push_back(next);
    }
    if (own.back().power == 0 && own.back().variance_weight == 0) own.pop_back();
  }
  return tail;
}

std::optional<Pole> PayoffGrowth::pole(const Process& today) const {
  if (pole_lines_ == 0) return std::nullopt;
  const auto found = pole_on_lines(payoff_, std::span(ordinary_).first(pole_lines_), today);
  // varied_paths puts the path of the largest payoff second.
  return found ? found : pole_uphill(payoff_, ordinary_[1], today);
}

double PayoffGrowth::curvature() const {
  return leaps_.empty() ? 0 : std::ranges::max(leaps_, {}, &Leap::curvature).curvature;
}

double PayoffGrowth::steepest_power() const {
  double power = 0;
  for (const Leap& leap : leaps_) {
    if (leap.kind == log_return) power = std::max(power, leap.slope);
  }
  return power;
}

double PayoffGrowth::inverse_variance_power(std::size_t asset) const {
  double power = 0;
  for (const Leap& leap : leaps_) {
    if (leap.kind == less_log_variance && leap.first_asset == asset)
      power = std::max(power, leap.slope);
  }
  return power;
}

std::vector<AssetTail> PayoffGrowth::envelopes() const {
  if (leaps_.empty()) return {};
  double least = 0;
  double greatest = 0;
  std::vector<double> weights(periods());
  for (const Leap& leap : leaps_) {
    if (leap.kind == more_variance)
      weights[leap.period] = std::max(weights[leap.period], leap.slope / variance_unit);
    if (leap.kind != log_return) continue;
    least = std::min(least, leap.sign * leap.slope);
    greatest = std::max(greatest, leap.sign * leap.slope);
  }
  std::vector<AssetTail> envelopes;
  for (const double power : {least, greatest}) {
    AssetTail& tail = envelopes.emplace_back();
    for (std::size_t period = 0; period < periods(); ++period)
      tail.push_back({payoff_.times()[last_rows_[period]], power, weights[period]});
  }
  return envelopes;
}

std::vector<Tail> PayoffGrowth::tails() const {
  std::vector<Moves> found;
  std::vector<Tail> tails;
  for (const Leap& leap : leaps_) {
    if (leap.kind == less_log_variance) continue;
    const Moves moves = moves_of(leap, 1);
    // A term that was found already explains a leap if it gives most of its growth. It need not
    // give all, since the dip before a leap takes an eighth off.
    const auto explains = [&](const Moves& slopes) {
      return std::inner_product(slopes.begin(), slopes.end(), moves.begin(), 0.0) >
             0.8 * leap.slope * leap.size;
    };
    if (std::ranges::any_of(found, explains)) continue;
    found.push_back(slopes_from(leap));
    Tail tail = tail_of(found.back());
    if (std::ranges::count(tails, tail) == 0) tails.push_back(std::move(tail));
  }
  return tails;
}

}  // namespace heston_rg::detail

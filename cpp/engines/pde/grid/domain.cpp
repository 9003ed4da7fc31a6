#include "engines/pde/grid/domain.hpp"

#include <algorithm>

#include "process/generator.hpp"

namespace heston_rg::detail::pde {
namespace {

// An amount's growth is read between the spot times this and the spot times its square.
constexpr double far_factor = 1e6;
constexpr double least_growth = 0.01;  // An amount that grows less over that range has a limit.
// Beyond this log spot, the powers of a spot would overflow.
constexpr double farthest = 100;
// Chernoff's bound is tried at powers in this ratio, from this share of the best one for a normal
// law.
constexpr double power_ratio = 0.7;
constexpr int powers_tried = 24;

void include(Range& range, double point) {
  range = {std::min(range.low, point), std::max(range.high, point)};
}

class ExtentReader {
 public:
  ExtentReader(const Curves& curves, const Process& process, double horizon)
      : curves_(&curves), spot_(process.spot()), variance_(mean_variance(process, horizon)) {}

  /// Of one amount or weight in its box.
  [[nodiscard]] Extent of(const Formula& formula, const Box& box) const {
    const Range spots = box[axis::spot];
    const double variance =
        std::clamp(variance_, box[axis::variance].low, box[axis::variance].high);
    const auto size_at = [&](double spot) {
      if (formula.is_line()) return std::abs(formula.intercept) + std::abs(formula.slope) * spot;
      return std::abs(curves_->at(formula, spot, variance));
    };
    Extent extent{.is_linear = formula.is_line()};
    for (const double spot : {spots.low, spots.high, spot_ / 2, spot_, spot_ * 2}) {
      const bool is_inside = spot >= spots.low && spot <= spots.high && std::isnormal(spot);
      if (is_inside && std::isfinite(size_at(spot)))
        extent.size = std::max(extent.size, size_at(spot));
    }
    if (formula.is_line()) {
      extent.powers[1] = spots.high == HUGE_VAL && formula.slope != 0 ? 1 : 0;
      return extent;
    }
    const auto power = [&](double factor) {
      const double near = size_at(spot_ * factor);
      const double far = size_at(spot_ * factor * factor);
      if (!std::isfinite(far)) return HUGE_VAL;
      return far > near * (1 + least_growth) && near > 0
                 ? std::log(far / near) / std::log(far_factor)
                 : 0;
    };
    extent.powers = {spots.low == 0 ? power(1 / far_factor) : 0,
                     spots.high == HUGE_VAL ? power(far_factor) : 0};
    if (box[axis::variance].high == HUGE_VAL &&
        !std::isfinite(curves_->at(formula, std::clamp(spot_, spots.low, spots.high), far_factor)))
      extent.powers[1] = HUGE_VAL;
    return extent;
  }

 private:
  const Curves* curves_;
  double spot_;
  double variance_;
};

/// Adds a term to a sum: sizes add, and the faster growth counts.
void add_term(Extent& sum, const Extent& term) {
  sum.size += term.size;
  sum.powers = {std::max(sum.powers[0], term.powers[0]), std::max(sum.powers[1], term.powers[1])};
  sum.is_linear = sum.is_linear && term.is_linear;
}

/// The distance d for which E[exp(growth d); the log spot ever passes d] is below the chance, on
/// the side of the sign. It is Chernoff's bound with Doob's inequality.
double tail_distance(const Process& process, double horizon, double side, double growth,
                     double chance) {
  const double log_chance = -std::log(chance);
  double power = 2 * std::sqrt(2 * log_chance / process.typical_variance(horizon));
  double best = side > 0 && growth == 0 ? log_chance : HUGE_VAL;  // The spot is a martingale.
  for (int i = 0; i < powers_tried; ++i, power *= power_ratio) {
    if (side > 0 && power + growth < 1) break;
    const double moment = process.generator()->log_moment(side * (power + growth), horizon);
    const double distance = (moment + log_chance) / power;
    if (distance > best && moment < log_chance) break;
    best = std::min(best, distance);
  }
  return best;
}

}  // namespace

double mean_variance(const Process& process, double horizon) {
  return process.generator()->variance().mean_integral(horizon) / horizon;
}

// The root of the variance has tails like a normal law, whose variance is half of `spread`.
Range variance_range(const SquareRoot& variance, double horizon, double chance) {
  Range means{variance.start, variance.start};
  double mean = variance.start;
  double spread = 0;
  double widest = 0;
  double excursions = 1;
  double from = 0;
  for (const Piece& piece : variance.pieces) {
    const double length = std::min(piece.end, horizon) - from;
    mean += (piece.a - piece.b * mean) * psi(piece.b, length);
    spread += (piece.sigma * piece.sigma / 2 - piece.b * spread) * psi(piece.b, length);
    include(means, mean);
    widest = std::max(widest, spread);
    excursions += std::max(piece.b, 0.0) * length;
    from = piece.end;
    if (from >= horizon) break;
  }
  const double radius = std::sqrt(widest * std::log(excursions / chance));
  // Even a variance that is certain needs room for differences.
  const double margin = (means.high - means.low) / 2 + means.high / 5;
  const double low = std::pow(std::max(std::sqrt(means.low) - radius, 0.0), 2);
  const double high = std::pow(std::sqrt(means.high) + radius, 2);
  return {std::max(std::min(low, means.low - margin), 0.0), std::max(high, means.high + margin)};
}

Extent extent_of(const Layers& layers, const Process& process) {
  const ExtentReader reader(layers.curves, process, layers.periods.back().end);
  const Market& market = process.market();
  double lowest = process.spot();
  std::vector<Extent> later;
  for (std::size_t p = layers.periods.size(); p-- > 0;) {
    const Period& period = layers.periods[p];
    if (period.dividend && market.cash_dividends.amounts[*period.dividend] > 0)
      lowest = std::min(lowest, market.cash_dividends.amounts[*period.dividend]);
    std::vector<Extent> own;
    own.reserve(period.layers.size());
    for (const Layer& layer : period.layers) {
      Extent worst;
      const auto allow_for = [&](Extent other) {
        other.size = std::max(other.size - worst.size, 0.0);
        add_term(worst, other);
      };
      for (const Branch& branch : layer.branches) {
        if (branch.box[axis::spot].low > 0) lowest = std::min(lowest, branch.box[axis::spot].low);
        Extent sum;
        for (const Link& link : branch.links) {
          const Extent weight = reader.of(link.weight, branch.box);
          const Extent& next = later[link.layer];
          add_term(sum, {weight.size * next.size,
                         {weight.powers[0] + next.powers[0], weight.powers[1] + next.powers[1]},
                         weight.is_linear && next.is_linear &&
                             (link.weight.is_number() || next.powers[1] == 0)});
        }
        for (const Action& action : branch.actions) {
          Extent amount = reader.of(action.amount, branch.box);
          if (action.side != 0) amount.size = std::max(amount.size - sum.size, 0.0);
          add_term(sum, amount);
        }
        allow_for(sum);
      }
      for (const auto& barrier : layer.barriers) {
        if (!barrier) continue;
        lowest = std::min(lowest, barrier->level);
        Extent beyond = own[barrier->layer];
        beyond.size += std::abs(barrier->rebate);
        allow_for(beyond);
      }
      own.push_back(worst);
    }
    later = std::move(own);
  }
  later.back().lowest_level = lowest;
  return later.back();
}

Range carry_range(const Market& market, double horizon) {
  Range range{0, 0};
  const auto look_at = [&](double date) {
    include(range, market.rate.integral(date) - market.dividend.integral(date));
  };
  look_at(horizon);
  for (const ForwardCurve* curve : {&market.rate, &market.dividend}) {
    for (const double end : curve->ends) look_at(std::min(end, horizon));
  }
  return range;
}

Domain domain_of(const Extent& extent, const Process& process, double horizon, double chance,
                 bool moves_with_forward) {
  const Market& market = process.market();
  const Range carry = carry_range(market, horizon);
  // The edges leave no error in the part of an amount that is linear in the spot.
  const double above = extent.is_linear ? 0 : extent.powers[1];
  const double below = extent.powers[0];
  double dividends = 0;
  for (std::size_t i = 0; i < market.cash_dividends.times.size(); ++i) {
    if (market.cash_dividends.times[i] <= horizon * (1 + 1e-9))
      dividends += market.cash_dividends.amounts[i];
  }
  const double free_fall = std::exp(carry.low - tail_distance(process, horizon, -1, below, chance));
  const double left = free_fall - dividends * std::exp(carry.high - carry.low) / market.spot;
  Range spots{std::log(std::max(left, 0.0)),
              carry.high + tail_distance(process, horizon, 1, above, chance)};
  // From far below every level, the spot comes back with a chance of at most their ratio. A curve
  // may also near its limit as slowly as a root does.
  if (below == 0) {
    const double ratio = extent.is_linear ? chance : chance * chance;
    spots.low = std::max(
        spots.low, std::log(ratio * extent.lowest_level / market.spot) - (carry.high - carry.low));
  }
  if (moves_with_forward) {
    const bool is_free = dividends == 0 && spots.low == std::log(left);
    spots = {spots.low - (is_free ? carry.low : carry.high), spots.high - carry.high};
  }
  // An amount that grows gives weight to high variances. Cauchy and Schwarz's inequality bounds
  // that.
  const bool grows = above > 1 || below > 0;
  const auto has_square = [&](double power) {
    return std::isfinite(power) &&
           std::isfinite(process.generator()->log_moment(2 * power, horizon));
  };
  const bool is_in_reach = spots.low > -farthest && spots.high < farthest;
  if (!is_in_reach || (grows && !(has_square(above) && has_square(-below))))
    throw Unsuitable("its amounts grow too fast for the tails of this model");
  return {spots, variance_range(process.generator()->variance(), horizon,
                                grows ? chance * chance : chance)};
}

}  // namespace heston_rg::detail::pde

#include "engines/monte_carlo/tails/rare_events.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

constexpr double least_events = 30;  // The mean of fewer events is far from normal.
// A known size counts four times in an interval. That of a tie is a bound, and should count once.
constexpr double tie_share = 0.25;
// Controls that leave less than this share of the squared scale as variance may hide a far event.
constexpr double least_variance = 1e-5;
constexpr double tail_multiple = 2;  // What was missed is taken to lie beyond what was seen.

/// Whether a bump changes few paths, and those by much. It does if it starts jumps of a new kind,
/// or lets the variance leave 0.
bool starts_rare_events(const SquareRootModel& from, const SquareRootModel& to) {
  if (from.joint())
    return !std::ranges::equal(from.assets, to.assets, std::not_fn(starts_rare_events));
  if (from.jumps.index() != to.jumps.index()) return true;
  const auto* kou = std::get_if<DoubleExponentialJumps>(&from.jumps);
  if (kou != nullptr && kou->p_up != std::get<DoubleExponentialJumps>(to.jumps).p_up) return true;
  const auto is_alike = [](const Piece& old, const Piece& piece) {
    return old.a > 0 || piece.a == 0 || piece.sigma == 0;
  };
  return !std::ranges::equal(from.factors, to.factors, [&](const auto& old, const auto& factor) {
    return std::ranges::equal(old.pieces, factor.pieces, is_alike);
  });
}

}  // namespace

double leap_size(const Valuation& valuation, std::size_t place, double scale) {
  if (valuation.is_price() || place >= valuation.first_adjoint()) return 0;
  const Output& output = valuation.outputs()[place];
  const Profile& profile = valuation.profile(output.contract);
  const std::vector<double>& weights = valuation.combinations()[output.combination].weights;
  const SquareRootModel* today = valuation.process().square_root();
  double jump = profile.can_jump ? scale / output.units.size : 0;
  for (std::size_t s = 0; today != nullptr && s < weights.size(); ++s) {
    if (weights[s] != 0 &&
        starts_rare_events(*today, square_root_of(*valuation.variants()[s].process)))
      jump = std::max(scale / output.units.size, profile.notional.value_or(0));
  }
  return jump * valuation.magnification(place) / 2;
}

double unseen_size(const PowerSums& sums, double scale, double jumps, double leap, double known) {
  const double tail = sums.tail();
  const double least = tail_multiple * known;
  if (sums.effective_count() < least_events) return std::max({scale, leap, tail, least});
  if (sums.variance() < least_variance * scale * scale) return std::max({scale, tail, least});
  return std::max(
      {tail_multiple * tail, jumps < least_events ? scale * std::min(jumps, 1.0) : 0, least});
}

std::vector<double> tie_sizes(std::span<const Derivative> derivatives,
                              const std::vector<double>& tails) {
  const auto is_gamma = [](const Derivative& one) {
    return one.order == 2 && one.input.is("spot") && !one.cross.is_volatility;
  };
  std::map<std::size_t, std::size_t> own_gammas;  // By asset.
  for (std::size_t i = 0; i < derivatives.size(); ++i) {
    if (is_gamma(derivatives[i]) && !derivatives[i].is_cross())
      own_gammas[derivatives[i].input.asset] = i;
  }
  std::vector<double> sizes(tails.size());
  for (std::size_t o = 0; o < tails.size() && !own_gammas.empty(); ++o) {
    const std::size_t strikes = tails.size() / derivatives.size();
    const Derivative& one = derivatives[o / strikes];
    const auto own_tail = [&](std::size_t asset) {
      const auto found = own_gammas.find(asset);
      return found == own_gammas.end() ? 0 : tails[found->second * strikes + o % strikes];
    };
    if (is_gamma(one) && one.is_cross())
      sizes[o] = tie_share * std::sqrt(own_tail(one.input.asset) * own_tail(one.cross.asset));
  }
  return sizes;
}

double reach_of(const PowerSums& sums) {
  return sums.tail() * std::pow(sums.effective_count() / least_events, 0.25);
}

double unseen_error_of_correction(const PowerSums& sums, double known) {
  const double scarcity = least_events / std::clamp(sums.effective_count(), 1.0, least_events);
  return std::max(std::sqrt(scarcity) * sums.tail(), tail_multiple * known) / sums.count;
}

bool feels_single_precision(const PowerSums& sums, double draws) {
  constexpr double rare_chance = 1e-3;  // More common events do not hang on one extreme draw.
  constexpr double negligible_errors = 0.2;
  const double events = sums.effective_count();
  return events > 0 && events < rare_chance * sums.count &&
         0x1p-25 * draws * sums.count > negligible_errors * std::sqrt(events);
}

double rarest_jumps(const Valuation& valuation, double paths) {
  if (!valuation.process().has_jumps()) return 0;
  const SquareRootModel* model = valuation.process().square_root();
  // Without an intensity, take the worst case: the sample expects one jump, and may have missed it.
  if (model == nullptr) return 1;
  double least = 0;
  for (const SquareRootModel& asset : model->each_asset()) {
    const double intensity = jump_intensity(asset.jumps);
    if (intensity > 0 && (least == 0 || intensity < least)) least = intensity;
  }
  return paths * least * valuation.horizon();
}

}  // namespace heston_rg::detail

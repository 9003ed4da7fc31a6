#include "estimation/rare_events.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace heston_rg::detail {
namespace {

constexpr double least_events = 30;      // With fewer, their mean is far from normal.
constexpr double least_variance = 1e-5;  // Over scale^2. Controls this good may hide a far event.
constexpr double tail_multiple = 2;      // What was missed is taken to lie beyond what was seen.

/// Whether few paths feel the move, and those by much: it starts jumps of a new kind, or lets the
/// variance leave 0.
bool starts_rare_events(const Dynamics& from, const Dynamics& to) {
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

double leap_size(const Portfolio& portfolio, std::size_t place, double scale) {
  if (portfolio.is_price() || place >= portfolio.first_adjoint()) return 0;
  const Output& output = portfolio.outputs()[place];
  const Profile& profile = portfolio.profile(output.contract);
  const std::vector<double>& weights = portfolio.combinations()[output.combination].weights;
  double jump = profile.can_jump ? scale / output.units.size : 0;
  for (std::size_t s = 0; s < weights.size(); ++s) {
    if (weights[s] != 0 &&
        starts_rare_events(portfolio.dynamics(), portfolio.scenarios()[s].dynamics))
      jump = std::max(scale / output.units.size, profile.notional.value_or(0));
  }
  return jump * portfolio.magnification(place) / 2;
}

double unseen_size(const PowerSums& sums, double scale, double jumps, double leap, double known) {
  const double tail = sums.tail();
  const double least = tail_multiple * known;
  if (sums.effective_count() < least_events) return std::max({scale, leap, tail, least});
  if (sums.variance() < least_variance * scale * scale) return std::max({scale, tail, least});
  return std::max(
      {tail_multiple * tail, jumps < least_events ? scale * std::min(jumps, 1.0) : 0, least});
}

double size_if_rare(const PowerSums& sums) {
  return sums.count > 1 && sums.effective_count() < least_events ? sums.tail() : 0;
}

double unseen_error_of_correction(const PowerSums& sums) {
  const double scarcity = least_events / std::clamp(sums.effective_count(), 1.0, least_events);
  return std::sqrt(scarcity) * sums.tail() / sums.count;
}

double rarest_jumps(const Portfolio& portfolio, double paths) {
  double least = 0;
  for (const Dynamics& asset : portfolio.dynamics().each_asset()) {
    const double intensity = jump_intensity(asset.jumps);
    if (intensity > 0 && (least == 0 || intensity < least)) least = intensity;
  }
  return paths * least * portfolio.horizon();
}

}  // namespace heston_rg::detail

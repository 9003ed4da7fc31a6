#include "engines/monte_carlo/adjoints/bumped_deltas.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

/// Input i is the spot of asset i. The slopes of the carries depend on the bump, and come later.
Sensitivities by_spots(const Valuation& valuation) {
  Sensitivities all{.log_discounts = {{}}};
  for (Variable asset = 0; asset < valuation.process().asset_count(); ++asset)
    all.assets.push_back({.spot = {{asset}}, .carries = {Slopes{Slope{asset}}}});
  for (const auto& numbers : valuation.profile(0).deferrals) all.deferrals.try_emplace(numbers);
  return all;
}

}  // namespace

BumpedDeltas::BumpedDeltas(const TermSetup& setup)
    : simulation_(setup.simulation.get()),
      by_spots_(by_spots(*simulation_->valuation)),
      state_(simulation_->valuation->profile(0).state_rows, setup.words()),
      scratch_(simulation_->valuation->profile(0).scratch_rows, setup.words()),
      spots_(by_spots_.assets.size(), setup.words()),
      views_(by_spots_.assets.size()),
      recorder_(setup, by_spots_, views_.size(), state_.words(), scratch_.words()) {}

void BumpedDeltas::record(const PathHistory& history, std::size_t grid, SpotBump bump,
                          std::size_t width) {
  poll_interrupt();
  const Valuation& valuation = *simulation_->valuation;
  for (std::size_t i = 0; i < views_.size(); ++i) {
    const double spot = valuation.process().asset(i).spot() + (i == bump.asset ? bump.shift : 0);
    by_spots_.assets[i].carries[0][0].number = 1 / spot;
  }
  recorder_.start_block(width);
  recorder_.show(0, 0);

  const Payoff& payoff = valuation.payoff(0);
  const Runner runner{simulation_->kernels, &recorder_, nullptr, simulation_->tuning.stretched};
  const Banks banks{state_.rows(width).data, scratch_.rows(width).data};
  for (std::size_t date = 0; date < payoff.profile().dates.size(); ++date) {
    std::ranges::copy(history.at(grid, date), views_.begin());
    PathRows& moved = views_[bump.asset];
    moved.carry += std::log1p(bump.shift / moved.spot_today);
    moved.spot_today += bump.shift;
    for (std::size_t i = 0; i < views_.size(); ++i) {
      views_[i].shared_spot = spots_.rows(width)[i];
      views_[i].shared_carry = views_[i].carry;
      views_[i].has_shared_spot = false;
    }
    payoff.observe(runner, date, views_.data(), banks);
  }
  PathRows ended{.n = width};
  payoff.settle(runner, false, &ended, banks);
  for (std::size_t strike = 0; strike < valuation.strikes(); ++strike) {
    recorder_.tape()
        .assign(recorder_.result(strike))
        .by(recorder_(scratch_.rows(width)[payoff.profile().payoff_row(strike)]));
  }
}

}  // namespace heston_rg::detail

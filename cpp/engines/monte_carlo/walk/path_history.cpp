#include "engines/monte_carlo/walk/path_history.hpp"

#include <array>

#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// With the variance's factors, these are all that a payoff on several assets reads on its dates.
constexpr std::array observed_rows{&PathRows::log_spot, &PathRows::integral,
                                   &PathRows::jump_squares, &PathRows::common_motion,
                                   &PathRows::common_loading};

std::size_t rows_per_asset(const Valuation& valuation) {
  return observed_rows.size() + most_factors(square_root_of(valuation.process()));
}

}  // namespace

PathHistory::PathHistory(const TermSetup& setup)
    : assets_(setup.simulation->valuation->process().asset_count()),
      dates_(setup.simulation->valuation->profile(0).dates.size()),
      asset_rows_(rows_per_asset(*setup.simulation->valuation)),
      buffer_(setup.term.grid_count() * rows(*setup.simulation->valuation), setup.words()),
      views_(setup.term.grid_count() * dates_ * assets_) {}

std::size_t PathHistory::rows(const Valuation& valuation) {
  return valuation.profile(0).dates.size() * valuation.process().asset_count() *
         rows_per_asset(valuation);
}

void PathHistory::keep(std::size_t grid, std::size_t date, std::span<const PathRows> assets) {
  std::size_t place = (grid * dates_ + date) * assets_;
  for (const PathRows& asset : assets) {
    const Rows kept = buffer_.rows(asset.n).from(place * asset_rows_);
    PathRows& view = views_[place++] = asset;
    for (std::size_t k = 0; k < observed_rows.size(); ++k) {
      kept.copy(k, asset.*observed_rows[k]);
      view.*observed_rows[k] = kept[k];
    }
    view.factors = kept[observed_rows.size()];
    std::copy_n(asset.factors, asset.factor_count * asset.n, kept[observed_rows.size()]);
  }
}

}  // namespace heston_rg::detail

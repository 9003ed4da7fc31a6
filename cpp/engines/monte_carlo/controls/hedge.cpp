#include "engines/monte_carlo/controls/hedge.hpp"

#include <algorithm>
#include <cmath>

#include "process/square_root.hpp"
namespace heston_rg::detail {
namespace {

// Rebalancing daily over a year repays its cost, and far more often does not. The hedge of several
// assets costs more, and fits less well.
constexpr double most_rebalancings = 400;
constexpr double most_joint_rebalancings = 200;
// This share of the contract's whole variance is added to the variance still to come. It bounds the
// last positions, which grow as one over the square root of that.
constexpr double least_variance_share = 0.002;
constexpr double least_variance = 1e-12;
// While learning, the polynomials in time are held constant over about this many periods.
constexpr std::size_t learning_periods = 32;

/// The variance still to come is taken as A + B v, where v is the present variance. Sets A and B
/// from the mean path of each factor.
template <class LevelOrTerm>
void set_variances(LevelOrTerm& key_level, const Process& asset, double time, double maturity) {
  const SquareRootModel& model = square_root_of(asset);
  const double leverage = squared_leverage(asset, maturity);
  const double whole = model.typical_variance(maturity);
  double moving = 0;
  for (const SquareRoot& factor : model.factors) {
    const Piece& piece = factor.piece_at(time);
    const double share = psi(piece.b, maturity - time);
    moving += share * (factor.start * std::exp(-piece.b * time) + piece.a * psi(piece.b, time));
    key_level.per_variance += leverage * share / static_cast<double>(model.factors.size());
  }
  key_level.fixed_variance =
      leverage * (std::max(whole - model.typical_variance(time) - moving, 0.0) +
                  least_variance_share * whole) +
      least_variance;
}

/// Legendre's polynomials in the root of the time that is left.
TimeTerms time_terms_at(double time, double maturity) {
  const double x = 2 * std::sqrt(std::max(1 - time / maturity, 0.0)) - 1;
  return {1, x, 1.5 * x * x - 0.5};
}

struct Rebalancing {
  std::size_t step;
  double time;
};

/// Rebalances evenly in time, on the steps before which the spot is known, and also when a contract
/// ends.
std::vector<Rebalancing> schedule(const Valuation& valuation, const Grid& grid,
                                  const std::vector<bool>& known) {
  std::vector<bool> ends(grid.knots().size());
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    ends[grid.knot_of(valuation.profile(c).maturity)] = true;
  }
  const double most = valuation.process().joint() ? most_joint_rebalancings : most_rebalancings;
  std::vector<Rebalancing> all;
  double next = 0;
  for (std::size_t interval = 0, step = 0; interval < grid.intervals(); ++interval) {
    for (std::size_t i = 0; i < grid.steps(interval); ++i, ++step) {
      const double time =
          grid.knots()[interval] + static_cast<double>(i) * grid.step_length(interval);
      if (!known[step] || (time < next && (i > 0 || !ends[interval]))) continue;

      all.push_back({step, time});
      next = time + valuation.horizon() / most;
    }
  }
  all.push_back({grid.total_steps(), grid.knots().back()});
  return all;
}

/// An output's key levels, by date. There are none under several assets.
std::vector<std::vector<KeyLevel>> key_levels_by_date(const Valuation& valuation,
                                                      const Output& output) {
  if (valuation.process().joint()) return {};
  return valuation.payoff(output.contract).key_levels(output.strike, valuation.process().spot());
}

std::size_t key_level_count(const Valuation& valuation, const Output& output,
                            const std::vector<std::vector<KeyLevel>>& key_levels) {
  if (const IndexLevels* levels = valuation.payoff(output.contract).index_levels(output.strike))
    return levels->count();
  return key_levels.empty() ? 0 : key_levels[0].size();
}

/// Completes a key level for a time by which `passed` of the contract's dates have passed. Before
/// the first date the state holds nothing, so no row is read.
KeyLevel key_level_at(const Valuation& valuation, const Profile& profile, KeyLevel key_level,
                      std::size_t passed, double time) {
  if (passed == 0) {
    key_level = {.level = key_level.extreme == no_row ? key_level.level : key_level.origin,
                 .origin = key_level.origin};
  }
  set_variances(key_level, valuation.process(), time, profile.dates.back());
  return key_level;
}

IndexLevel index_at(const Valuation& valuation, const Output& output, std::size_t choice,
                    std::size_t passed, double time) {
  const Payoff& payoff = valuation.payoff(output.contract);
  // A knot may lie before its date by a rounding error.
  const double seen = passed > 0 ? std::max(time, payoff.profile().dates[passed - 1]) : time;
  IndexLevel level = payoff.index_levels(output.strike)->at(choice, seen, payoff.memories(passed));
  const SquareRootModel& today = square_root_of(valuation.process());
  const std::vector<double>& dates = payoff.profile().dates;
  level.key_level.smoothed =
      level.redeems && level.date == dates[std::min(passed, dates.size() - 1)];
  for (IndexTerm& term : level.terms) {
    const SquareRootModel& asset = today.asset(term.asset);
    set_variances(term, valuation.process().asset(term.asset), time, std::max(level.date, time));
    if (!level.key_level.smoothed) continue;
    // A Survivor will redraw what the common motion has added since the last date, so that variance
    // counts as still to come.
    const double rho = asset.factors[0].piece_at(time).rho;
    const double share =
        std::pow(today.mixings[today.mixing_at(time)].loading, 2) * (1 - rho * rho);
    term.per_variance += share * (seen - (passed > 0 ? dates[passed - 1] : 0));
  }
  return level;
}

/// The same level for an index of one asset, which a quicker kernel reads.
KeyLevel of_one_asset(const IndexLevel& index, double log_spot) {
  const IndexTerm& term = index.terms[0];
  const double strike = index.key_level.strike / term.number;
  const double basket_level = strike > 0 ? std::log(strike) : log_spot;
  return {.level = index.key_level.side != 0 ? term.number : basket_level,
          .chance = index.key_level.chance,
          .origin = log_spot,
          .fixed_variance = term.fixed_variance,
          .per_variance = term.per_variance};
}

}  // namespace

Hedge::Hedge(const Valuation& valuation, const Grid& grid, const std::vector<bool>& known,
             const std::vector<double>& coefficients)
    : learns_(coefficients.empty()),
      assets_(square_root_of(valuation.process()).assets.size()),
      due_(grid.total_steps() + 1, none),
      first_gains_{0} {
  const std::vector<Output>& outputs = valuation.outputs();
  std::vector<std::vector<std::vector<KeyLevel>>> key_levels;  // By output and date.
  std::vector<std::size_t> first_key_levels{0};
  for (const Output& output : outputs) {
    key_levels.push_back(key_levels_by_date(valuation, output));
    const std::size_t count = key_level_count(valuation, output, key_levels.back());
    first_key_levels.push_back(first_key_levels.back() + count);
    first_gains_.push_back(first_gains_.back() + (learns_ ? count * regressors_per_key_level
                                                          : std::min<std::size_t>(count, 1)));
  }
  rows_ = first_gains_.back() + first_key_levels.back() * rows_per_key_level();

  const std::vector<Rebalancing> all = schedule(valuation, grid, known);
  const std::size_t period = learns_ ? 1 + all.size() / learning_periods : 1;
  for (const auto [step, time] : all) {
    const std::size_t first = first_positions_.size() / period * period;
    const std::size_t last = std::min(first + period, all.size() - 1) - 1;
    const double middle = (all[first].time + all[std::max(first, last)].time) / 2;
    const bool ends_period = first_positions_.size() == last;
    due_[step] = first_positions_.size();
    first_positions_.push_back(positions_.size());
    for (std::size_t o = 0; o < outputs.size(); ++o) {
      const Profile& profile = valuation.profile(outputs[o].contract);
      const auto is_over = [&](double now) {
        return now >= grid.knots()[grid.knot_of(profile.dates.back())];
      };
      if (gains(o) == 0 || is_over(time)) continue;
      // The dates whose knots the path has reached.
      const auto passed = static_cast<std::size_t>(
          std::ranges::upper_bound(profile.dates, time, {},
                                   [&](double date) { return grid.knots()[grid.knot_of(date)]; }) -
          profile.dates.begin());
      for (std::size_t level = 0; level < first_key_levels[o + 1] - first_key_levels[o]; ++level) {
        const std::size_t index = first_key_levels[o] + level;
        Position position{
            .contract = outputs[o].contract,
            .features = first_gains_.back() + index * rows_per_key_level(),
            .gains = first_gains_[o] + (learns_ ? level * regressors_per_key_level : 0),
            .times = time_terms_at(middle, profile.dates.back()),
            .ends_period = ends_period || is_over(all[first_positions_.size()].time)};
        if (assets_ > 0) {
          position.index = index_at(valuation, outputs[o], level, passed, time);
        } else if (valuation.payoff(position.contract).index_levels(outputs[o].strike) != nullptr) {
          position.key_level = of_one_asset(index_at(valuation, outputs[o], level, passed, time),
                                            std::log(valuation.process().spot()));
        } else {
          position.key_level = key_level_at(
              valuation, profile, key_levels[o][std::max<std::size_t>(passed, 1) - 1][level],
              passed, time);
        }
        for (std::size_t k = 0; k < regressors_per_key_level && !learns_; ++k) {
          position.terms[k % key_level_terms] +=
              coefficients.at(index * regressors_per_key_level + k) *
              position.times[k / key_level_terms];
        }
        positions_.push_back(std::move(position));
      }
    }
  }
  first_positions_.push_back(positions_.size());
}

void Hedge::book(const Kernels& kernels, std::size_t step, const AssetShocks& all, Rows own) const {
  if (due_[step] == 0) return;
  for (const Position& position : taken_at(due_[step] - 1)) {
    const double* features = own[position.features];
    Shocks shocks = all.first;
    if (position.index) {
      kernels.blend_shocks(position.index->view(), features, shocks, all.stride, all.blended.data,
                           own.width);
      shocks.spot = all.blended[0];
      shocks.variance = all.blended[1];
      shocks.common = position.index->key_level.smoothed ? all.blended[2] : nullptr;
      shocks.dispersion = all.blended[3];
    }
    if (!learns_) {
      kernels.add_hedge_gains(position.terms, features, shocks, own[position.gains], own.width);
      continue;
    }
    double* recent = own[position.features + feature::count + assets_];
    kernels.add_hedge_regressors(features, shocks, recent, own.width);
    if (!position.ends_period) continue;
    for (std::size_t j = 0; j < time_terms; ++j) {
      double* sums = own[position.gains + j * key_level_terms];
      kernels.affine(sums, 1, sums, position.times[j], recent, 0, key_level_terms * own.width);
    }
    kernels.fill(recent, key_level_terms * own.width, 0);
  }
}

bool can_hedge(const Valuation& valuation) {
  const std::vector<Output>& outputs = valuation.outputs();
  return valuation.process().square_root() != nullptr && valuation.is_price() &&
         valuation.tails().empty() && outputs.size() <= most_hedged_outputs &&
         std::ranges::any_of(outputs, [&](const Output& output) {
           return key_level_count(valuation, output, key_levels_by_date(valuation, output)) > 0;
         });
}

}  // namespace heston_rg::detail

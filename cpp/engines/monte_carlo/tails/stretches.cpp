#include "engines/monte_carlo/tails/stretches.hpp"

#include <bit>
#include <cmath>

#include "engines/monte_carlo/walk/simulation.hpp"
#include "process/square_root.hpp"
#include "random/source.hpp"

namespace heston_rg::detail {
namespace {

// A stretch moves a Brownian motion by this many standard deviations. Its paths then scatter from 2
// to 6 of them, which covers chances from 2% down to 1e-9.
constexpr double stretch = 4;
constexpr double unstretched_share = 1.0 / 8;
constexpr std::size_t parts_per_period = 4;
// This bounds the number of periods of one length, times the number of assets.
constexpr std::size_t most_periods = 256;
constexpr std::size_t most_split_drifts = 128;
constexpr double least_spread_variance = 1e-8;  // Perfectly correlated assets cannot move apart.

/// The steps from `first` up to `end`.
struct Period {
  std::size_t first{};
  std::size_t end{};
  double length{};
};

/// The intervals of the grid. Where the spot's own noise is drawn only on the dates that read it,
/// the periods run from one such date to the next.
std::vector<Period> shortest_periods(const Simulation& simulation) {
  const bool by_date = simulation.valuation->realised() && simulation.one_step();
  const Grid& grid = simulation.grid;
  std::vector<Period> periods;
  Period period;
  for (std::size_t i = 0; i < grid.intervals(); ++i) {
    period.end += grid.steps(i);
    period.length += grid.knots()[i + 1] - grid.knots()[i];
    if (by_date && !simulation.knots[i + 1].realises) continue;
    periods.push_back(std::exchange(period, {period.end, period.end}));
  }
  if (periods.empty()) periods.push_back(period);
  return periods;
}

/// Joins them into `count` periods.
std::vector<Period> joined(const std::vector<Period>& shortest, std::size_t count) {
  std::vector<Period> periods;
  for (std::size_t j = 0; j < count; ++j) {
    Period& period = periods.emplace_back(Period{shortest[j * shortest.size() / count].first});
    for (std::size_t i = j * shortest.size() / count; i < (j + 1) * shortest.size() / count; ++i) {
      period.end = shortest[i].end;
      period.length += shortest[i].length;
    }
  }
  return periods;
}

class Stretcher {
 public:
  Stretcher(const Simulation& simulation, Mixture& mixture)
      : model_(&square_root_of(simulation.valuation->process())),
        processes_(processes_of(*model_)),
        mixture_(&mixture),
        family_starts_{mixture.components.size()} {
    for (std::size_t i = 0; i < model_->asset_count(); ++i)
      assets_.insert(assets_.end(), model_->asset(i).factors.size(), i);
  }

  /// Adds components that move each asset's spot alone, and all spots together, both down and up.
  void move_spots(const Period& period, double size) {
    const std::vector<double> ones(model_->asset_count(), 1);
    for (const double deviations : {-size, size}) {
      for (std::size_t i = 0; i < ones.size(); ++i) {
        start();
        move_spot(period, i, deviations);
      }
      if (ones.size() > 1) move_sum(period, ones, deviations, std::max(variance_of(ones), 1.0));
    }
  }

  /// Some assets rise while the others fall. Every such split is taken if there are few assets, and
  /// else a random few, and each asset against its neighbour.
  void move_apart(const Period& period) {
    const std::size_t assets = model_->asset_count();
    const std::uint64_t all = (std::uint64_t{1} << (assets - 1)) - 1;
    const std::uint64_t splits = std::min<std::uint64_t>(all, most_split_drifts / assets);
    for (std::uint64_t k = 1; k <= splits; ++k) {
      const std::uint64_t risers = splits == all ? k : mix(k) & all;
      const double share = std::popcount(risers) / static_cast<double>(assets);
      std::vector<double> weights(assets);
      for (std::size_t i = 0; i < assets; ++i)
        weights[i] = static_cast<double>((risers >> i) & 1U) - share;
      move_spread(period, weights);
    }
    for (std::size_t i = 0; splits < all && i + 1 < assets; i += 2) {
      std::vector<double> weights(assets);
      weights[i] = 1;
      weights[i + 1] = -1;
      move_spread(period, weights);
    }
  }

  /// Moves each variance and rate. Where the correlation is weak, far spots come from a high
  /// variance together with a move of the spot's own noise, so that pair is tried too.
  void move_processes(const Period& period) {
    for (std::size_t k = 0; k < processes_.size(); ++k) {
      if (least_degrees(*processes_[k], HUGE_VAL) == HUGE_VAL) continue;
      const double both = stretch / std::sqrt(2.0);
      for (const auto& [process, own] :
           {std::pair(stretch, 0.0), {-stretch, 0.0}, {both, both}, {both, -both}}) {
        start();
        move_process(period, k, process, own);
      }
    }
  }

  /// Adds a few more jumps than is usual: first of the usual sizes, then large ones down and up.
  void add_jumps(const Period& period) {
    for (std::size_t i = 0; i < model_->asset_count(); ++i) {
      const Jumps& jumps = model_->asset(i).jumps;
      const double usual = jump_intensity(jumps) * period.length;
      if (usual == 0) continue;
      for (const double exponent : size_exponents(jumps, usual)) {
        start();
        for (std::size_t step = period.first; step < period.end; ++step) {
          mixture_->steps[step].jumps.push_back(
              {component(), i, 1 + 2 / usual + 3 / std::sqrt(usual), exponent});
        }
      }
    }
  }

  /// The components since the last call form a family.
  void end_family() {
    if (family_starts_.back() < mixture_->components.size())
      family_starts_.push_back(mixture_->components.size());
  }

  /// Each family gets an equal share, so that many short periods do not crowd out the long ones.
  void share_out() {
    std::vector<Mixture::Component>& all = mixture_->components;
    for (Mixture::Component& one : all) one.drawn_share *= unstretched_share;
    const std::size_t families = family_starts_.size() - 1;
    for (std::size_t f = 0; f < families; ++f) {
      const auto count =
          static_cast<double>(families * (family_starts_[f + 1] - family_starts_[f]));
      for (std::size_t c = family_starts_[f]; c < family_starts_[f + 1]; ++c)
        all[c].drawn_share = (1 - unstretched_share) / count;
    }
  }

 private:
  /// The exponents that tilt the sizes of jumps. The more jumps there are, the less each is tilted.
  static std::vector<double> size_exponents(const Jumps& jumps, double usual) {
    const double share = 0.8 / std::sqrt(1 + usual);
    if (const auto* kou = std::get_if<DoubleExponentialJumps>(&jumps))
      return {0, -share * kou->eta_down, share * kou->eta_up};
    const double deviation = std::get<NormalJumps>(jumps).std;
    if (deviation == 0) return {0};
    // A larger exponent would only overflow, and such jumps are as good as of one size anyway.
    const double exponent = std::min(share * stretch / deviation, 100.0);
    return {0, -exponent, exponent};
  }

  void start() { mixture_->components.emplace_back(); }
  [[nodiscard]] std::size_t component() const { return mixture_->components.size() - 1; }

  /// The variance per year of a weighted sum of the spots' Brownian motions.
  [[nodiscard]] double variance_of(const std::vector<double>& weights) const {
    double variance = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      for (std::size_t j = 0; j < weights.size(); ++j)
        variance += weights[i] * weights[j] * model_->correlation(i, j);
    }
    return variance;
  }

  /// Adds a component that moves such a sum, of this variance, by so many standard deviations.
  void move_sum(const Period& period, const std::vector<double>& weights, double deviations,
                double variance) {
    start();
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] != 0) move_spot(period, i, deviations * weights[i] / std::sqrt(variance));
    }
  }

  void move_spread(const Period& period, const std::vector<double>& weights) {
    const double variance = variance_of(weights);
    if (variance < least_spread_variance) return;
    for (const double deviations : {-stretch, stretch})
      move_sum(period, weights, deviations, variance);
  }

  void move_spot(const Period& period, std::size_t asset, double deviations) {
    const double rate = deviations / std::sqrt(period.length);
    const double share = 1 / std::sqrt(static_cast<double>(model_->factors.size()));
    for (std::size_t i = period.first; i < period.end; ++i) {
      Mixture::Step& step = mixture_->steps[i];
      if (model_->joint()) {
        step.drifts.push_back({component(), asset, rate});
        continue;
      }
      double own = 1;
      for (std::size_t k = 0; k < model_->factors.size(); ++k) {
        const double loading = share * processes_[k]->piece_at(step.middle).rho;
        step.drifts.push_back({component(), k, loading * rate});
        own -= loading * loading;
      }
      step.own_drifts.push_back({component(), 0, std::sqrt(std::max(own, 0.0)) * rate});
    }
  }

  void move_process(const Period& period, std::size_t process, double deviations,
                    double own_deviations) {
    const double rate = deviations / std::sqrt(period.length);
    const double own_rate = own_deviations / std::sqrt(period.length);
    for (std::size_t i = period.first; i < period.end; ++i) {
      Mixture::Step& step = mixture_->steps[i];
      if (!model_->joint()) {
        step.drifts.push_back({component(), process, rate});
        if (own_rate != 0) step.own_drifts.push_back({component(), 0, own_rate});
        continue;
      }
      const double rho = processes_[process]->piece_at(step.middle).rho;
      const double other = std::sqrt(1 - rho * rho);
      step.drifts.push_back({component(), assets_[process], rho * rate + other * own_rate});
      step.drifts.push_back(
          {component(), model_->asset_count() + assets_[process], other * rate - rho * own_rate});
    }
  }

  const SquareRootModel* model_;
  std::vector<const SquareRoot*> processes_;
  std::vector<std::size_t> assets_;  // The asset of each variance.
  Mixture* mixture_;
  std::vector<std::size_t> family_starts_;
};

}  // namespace

void add_stretches(const Simulation& simulation, Mixture& mixture) {
  const std::vector<Period> shortest = shortest_periods(simulation);
  const std::size_t assets = simulation.valuation->process().asset_count();
  const std::size_t most = std::min(shortest.size(), most_periods / assets);
  Stretcher stretcher(simulation, mixture);
  const Period life = joined(shortest, 1)[0];
  // An event that needs every period to move the same way needs no long move in total.
  stretcher.move_spots(life, stretch / 2);
  for (std::size_t count = 1;; count = std::min(count * parts_per_period, most)) {
    for (const Period& period : joined(shortest, count)) stretcher.move_spots(period, stretch);
    stretcher.end_family();
    if (count == most) break;
  }
  stretcher.move_apart(life);
  stretcher.end_family();
  stretcher.move_processes(life);
  if (most > 1) {
    for (const Period& period : joined(shortest, std::min(parts_per_period, most)))
      stretcher.move_processes(period);
  }
  stretcher.end_family();
  stretcher.add_jumps(life);
  stretcher.end_family();
  stretcher.share_out();
}

}  // namespace heston_rg::detail

#include "engines/monte_carlo/tails/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "engines/monte_carlo/tails/stretches.hpp"
#include "engines/monte_carlo/walk/simulation.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// The model itself keeps this share of the paths. No weight can then exceed one over it, whatever
// the other components miss.
constexpr double model_share = 1.0 / 3;
constexpr std::size_t riccati_steps = 1024;

/// Calls visit(asset, its part of the tail, push), where push(process, time) is as in TailMoment.
template <class Visit>
void for_each_part(const SquareRootModel& model, const Tail& tail, Visit visit) {
  for (std::size_t i = 0; i < tail.size(); ++i) {
    if (tail[i].empty()) continue;
    const double multiple = reinforcement(model, tail, i);
    const TailMoment moment = tail_moment(model.asset(i), tail[i], multiple, riccati_steps);
    visit(i, tail[i], [&](std::size_t process, double time) {
      return moment.push_at(process, time) / multiple;
    });
  }
}

void add_tail(const SquareRootModel& model, const Tail& tail, double share, Mixture& mixture) {
  const std::size_t component = mixture.components.size();
  mixture.components.push_back({share, share, true});
  for_each_part(model, tail, [&](std::size_t i, const AssetTail& own, const auto& push) {
    const SquareRootModel& asset = model.asset(i);
    const std::vector<const SquareRoot*> processes = processes_of(asset);
    for (Mixture::Step& step : mixture.steps) {
      if (step.middle > own.back().end) break;
      const double power = power_at(own, step.middle);
      const auto rho = [&](std::size_t k) { return processes[k]->piece_at(step.middle).rho; };
      const auto pushed = [&](std::size_t k) { return push(k, step.middle); };
      const auto all = std::views::iota(std::size_t{0}, processes.size());
      if (model.joint()) {
        // In the tail, the factor that is pushed hardest makes up most of the asset's variance.
        const std::size_t k =
            std::ranges::max(all, {}, [&](std::size_t one) { return std::abs(pushed(one)); });
        step.drifts.push_back({component, i, power + rho(k) * pushed(k)});
        step.drifts.push_back(
            {component, tail.size() + i, std::sqrt(1 - rho(k) * rho(k)) * pushed(k)});
      } else {
        for (const std::size_t k : all)
          step.drifts.push_back({component, k, rho(k) * power + pushed(k)});
      }
      if (power == 0) continue;
      step.own_drifts.push_back({component, 0, power});
      if (jump_intensity(asset.jumps) > 0)
        step.jumps.push_back({component, i, jump_transform(asset.jumps, power).real(), power});
    }
  });
}

}  // namespace

Mixture make_mixture(const Simulation& simulation) {
  const std::vector<Tail>& tails = simulation.valuation->tails();
  if (tails.empty() && !simulation.tuning.stretched) return {};
  const double share = tails.empty() ? 1 : model_share;
  Mixture mixture{{{share, share}}};
  const Grid& grid = simulation.grid;
  for (std::size_t i = 0; i < grid.intervals(); ++i) {
    for (std::size_t j = 0; j < grid.steps(i); ++j) {
      mixture.steps.push_back(
          {.middle = grid.knots()[i] + (static_cast<double>(j) + 0.5) * grid.step_length(i)});
    }
  }
  for (const Tail& tail : tails) {
    add_tail(square_root_of(simulation.valuation->process()), tail,
             (1 - share) / static_cast<double>(tails.size()), mixture);
  }
  if (simulation.tuning.stretched) add_stretches(simulation, mixture);
  return mixture;
}

double n_for_tails(const Valuation& valuation) {
  // A step of length h leaves the factor exp(drift sigma h G / 2) on a gamma draw G. Its fourth
  // moment is finite while drift sigma h is below 1/2.
  constexpr double steps_per_unit = 2;
  constexpr std::size_t times = 64;
  double fastest = 0;
  for (const Tail& tail : valuation.tails()) {
    const SquareRootModel& model = square_root_of(valuation.process());
    const auto visit = [&](std::size_t i, const AssetTail& own, const auto& push) {
      const std::vector<const SquareRoot*> processes = processes_of(model.asset(i));
      for (std::size_t j = 0; j < times; ++j) {
        const double time = own.back().end * (static_cast<double>(j) + 0.5) / times;
        for (std::size_t k = 0; k < processes.size(); ++k) {
          const Piece piece = inner_piece(*processes[k], processes[k]->piece_at(time));
          const double drift = piece.rho * power_at(own, time) + push(k, time);
          fastest = std::max(fastest, std::abs(drift) * piece.sigma);
        }
      }
    };
    for_each_part(model, tail, visit);
  }
  return steps_per_unit * fastest * valuation.horizon();
}

}  // namespace heston_rg::detail

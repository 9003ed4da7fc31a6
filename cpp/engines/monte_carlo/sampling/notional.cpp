#include "engines/monte_carlo/sampling/notional.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/errors/weak_order.hpp"
#include "engines/monte_carlo/walk/evaluator.hpp"
#include "engines/monte_carlo/walk/method.hpp"

namespace heston_rg::detail {
namespace {

// So many paths give a standard deviation to within about a tenth.
constexpr std::size_t sizing_paths = 256;
// An option at the money varies half as much as the spot. Dividing by this delta gives it a size of
// about the spot.
constexpr double usual_delta = 0.5;
// A short digital varies a lot for a small move of the spot, so a size is capped at this multiple
// of the largest payout.
constexpr double most_payouts = 4;

struct Moments {
  double sum{};
  double squares{};
  double largest{};
};

std::vector<Moments> sample_payoffs(const TermSetup& setup) {
  const std::vector<Output>& outputs = setup.simulation->valuation->outputs();
  std::vector<Moments> moments(outputs.size());
  Evaluator evaluator(setup, false);
  evaluator.for_each_block(0, {0, 0, sizing_paths}, false, [&](std::size_t count) {
    for (std::size_t o = 0; o < outputs.size(); ++o) {
      for (const double value : std::span(evaluator.sample(0)[outputs[o].row], count)) {
        moments[o].sum += value;
        moments[o].squares += value * value;
        moments[o].largest = std::max(moments[o].largest, std::abs(value));
      }
    }
  });
  return moments;
}

/// The larger of the price and the holding of the asset that would vary as much as the payoff.
double size_of(const Moments& moments, double move) {
  const double mean = moments.sum / sizing_paths;
  const double deviation = std::sqrt(std::max(moments.squares / sizing_paths - mean * mean, 0.0));
  const double holding = move > 0 ? deviation / (usual_delta * std::min(move, 1.0)) : 0;
  return std::max(std::abs(mean), std::min(holding, most_payouts * moments.largest));
}

}  // namespace

std::vector<double> notionals_of(const Request& request, const Valuation& valuation) {
  std::vector<double> sizes;
  sizes.reserve(valuation.contracts());
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    sizes.push_back(valuation.profile(c).notional.value_or(0));
  }
  if (std::ranges::count(sizes, 0.0) == 0) return sizes;

  const auto plain = request.valuation({});
  const Method method = with_grid(complete_method({}, *plain), 1, first_n(1));
  const std::vector<Moments> moments =
      sample_payoffs({request.simulation(plain, method), TermKind::base});
  for (std::size_t o = 0; o < moments.size(); ++o) {
    const std::size_t c = plain->outputs()[o].contract;
    const Profile& profile = valuation.profile(c);
    const double size = size_of(moments[o], valuation.process().typical_move(profile.maturity));
    if (!profile.notional && std::isfinite(size)) sizes[c] = std::max(sizes[c], size);
  }
  // A contract that paid nothing on any path is given the size of an option on the spot.
  std::ranges::replace(sizes, 0.0, valuation.process().spot());
  return sizes;
}

}  // namespace heston_rg::detail

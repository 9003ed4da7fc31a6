#include "engines/monte_carlo/exercise/network.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "random/source.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t most_scaling_blocks = 8;
// A spread below this share of the mean is only the rounding of floats.
constexpr double least_relative_spread = 1e-5;
// A regressor whose spread changes by a larger factor between stages is taken for a different one.
constexpr double most_spread_ratio = 4;

struct Spread {
  double mean{};
  double deviation{};
};

/// The mean and the standard deviation of a row, over the live paths of the first blocks.
template <class Row>
Spread spread_of(const Examples& examples, std::size_t blocks, const Row& row_of) {
  double count = 0;
  double sum = 0;
  double squares = 0;
  const double origin = *row_of(0);
  for (std::size_t block = 0; block < std::min(examples.blocks(), blocks); ++block) {
    const float* live = examples.row(block, Examples::live);
    const float* values = row_of(block);
    for (std::size_t i = 0; i < block_paths; ++i) {
      const double x = live[i] * (values[i] - origin);
      count += live[i];
      sum += x;
      squares += x * x;
    }
  }
  const double mean = sum / std::max(count, 1.0);
  return {origin + mean, std::sqrt(std::max(squares / std::max(count, 1.0) - mean * mean, 0.0))};
}

double farthest(const Examples& examples, std::size_t input, double centre) {
  float most = 0;
  for (std::size_t block = 0; block < examples.blocks(); ++block) {
    const float* live = examples.row(block, Examples::live);
    const float* values = examples.row(block, Examples::regressors + input);
    for (std::size_t i = 0; i < block_paths; ++i)
      most = std::max(most, live[i] * std::abs(values[i] - static_cast<float>(centre)));
  }
  return most;
}

Network standardised(const Examples& examples, std::span<const float> targets, std::size_t units) {
  constexpr double least_spread = 1e-25;  // Its inverse is a float, with room to spare.
  const NetworkShape shape{examples.inputs(), units};
  Network network{shape, std::vector<double>(shape.count())};
  // All targets count: a few paths may be the only ones that pay, and they set the scale.
  const Spread value = spread_of(examples, examples.blocks(),
                                 [&](std::size_t block) { return &targets[block * block_paths]; });
  network.numbers[0] =
      std::max({value.deviation, 10 * least_relative_spread * std::abs(value.mean), least_spread});
  network.numbers[shape.hedge_weights() - 1] = value.mean / network.size();
  for (std::size_t f = 0; f < shape.inputs; ++f) {
    const auto of = [&](std::size_t first) {
      return spread_of(examples, most_scaling_blocks,
                       [&](std::size_t block) { return examples.row(block, first + f); });
    };
    const Spread own = of(Examples::regressors);
    const double spread = std::max(own.deviation, of(examples.shocks()).deviation);
    network.numbers[NetworkShape::centres + f] = own.mean;
    if (spread > std::max(least_relative_spread * std::abs(own.mean), least_spread))
      network.numbers[shape.per_spreads() + f] = 1 / spread;
    network.numbers[shape.reaches() + f] =
        std::max(farthest(examples, f, own.mean) * network.numbers[shape.per_spreads() + f], 1.0);
  }
  return network;
}

/// Copies the next stage's function into the network, in terms of its own standardisation.
void inherit(Network& network, const Network& next) {
  const NetworkShape shape = network.shape;
  std::vector<double>& to = network.numbers;
  const std::vector<double>& from = next.numbers;
  const double growth = next.size() / network.size();
  if (growth > most_spread_ratio * most_spread_ratio) return;
  for (std::size_t j = 0; j < shape.units; ++j) {
    to[shape.hidden(j) + shape.inputs] = from[next.shape.hidden(j) + next.shape.inputs];
    to[shape.value_weights() + j] = growth * from[next.shape.value_weights() + j];
    to[shape.hedge_weights() + j] = growth * from[next.shape.hedge_weights() + j];
  }
  double& constant = to[shape.hedge_weights() - 1];
  constant = growth * from[next.shape.hedge_weights() - 1];
  for (std::size_t f = 0; f < std::min(shape.inputs, next.shape.inputs); ++f) {
    // The old standardised regressor is ratio x + shift.
    const double per_spread = from[next.shape.per_spreads() + f];
    double ratio = to[shape.per_spreads() + f] > 0 ? per_spread / to[shape.per_spreads() + f] : 0;
    double shift = (to[NetworkShape::centres + f] - from[NetworkShape::centres + f]) * per_spread;
    if (std::max(ratio, std::abs(shift)) > most_spread_ratio) ratio = shift = 0;
    for (std::size_t j = 0; j < shape.units; ++j) {
      to[shape.hidden(j) + f] = ratio * from[next.shape.hidden(j) + f];
      to[shape.hidden(j) + shape.inputs] += shift * from[next.shape.hidden(j) + f];
    }
    const std::size_t place = shape.units + f;
    constant += growth * shift * from[next.shape.value_weights() + place];
    to[shape.value_weights() + place] = growth * ratio * from[next.shape.value_weights() + place];
    to[shape.hedge_weights() + place] = growth * ratio * from[next.shape.hedge_weights() + place];
  }
}

/// The regressors of the first block, path by path.
std::vector<double> standardised_regressors(const Network& network, const Examples& examples) {
  const std::size_t inputs = network.shape.inputs;
  std::vector<double> x(block_paths * inputs);
  for (std::size_t f = 0; f < inputs; ++f) {
    for (std::size_t i = 0; i < block_paths; ++i) {
      x[i * inputs + f] = (examples.row(0, Examples::regressors + f)[i] -
                           network.numbers[NetworkShape::centres + f]) *
                          network.numbers[network.shape.per_spreads() + f];
    }
  }
  return x;
}

/// Gives a unit random weights that put its kink near a random path. One regressor gets a large
/// weight, and the others small ones.
void place_unit(Network& network, std::size_t unit, std::span<const double> x, std::uint64_t seed) {
  const std::size_t inputs = network.shape.inputs;
  const auto uniform = [&] { return static_cast<double>((seed = mix(seed)) >> 11U) * 0x1p-53; };
  const auto pick = [&](std::size_t count) {
    return static_cast<std::size_t>(uniform() * static_cast<double>(count));
  };
  const double* per_spreads = &network.numbers[network.shape.per_spreads()];
  std::size_t lead = pick(inputs);
  for (std::size_t tries = 0; tries < inputs && per_spreads[lead] == 0; ++tries)
    lead = (lead + 1) % inputs;
  const double* through = &x[pick(block_paths) * inputs];
  double* weights = &network.numbers[network.shape.hidden(unit)];
  for (std::size_t f = 0; f < inputs; ++f) {
    weights[f] = f == lead ? 0.6 + 0.6 * uniform() : (2 * uniform() - 1) * 0.7 / std::sqrt(inputs);
  }
  weights[inputs] = -std::inner_product(weights, weights + inputs, through, 2 * uniform() - 1);
}

}  // namespace

Network first_guess(const Examples& examples, std::span<const float> targets, std::size_t units,
                    const Network* next, std::uint64_t seed) {
  Network network = standardised(examples, targets, units);
  if (next != nullptr) inherit(network, *next);
  const std::vector<double> x = standardised_regressors(network, examples);
  for (std::size_t j = 0; j < units; ++j) {
    if (network.numbers[network.shape.value_weights() + j] == 0)
      place_unit(network, j, x, mix_seed({seed, j}));
  }
  return network;
}

}  // namespace heston_rg::detail

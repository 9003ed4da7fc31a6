// The neural network that the fit of a stage starts from. simd/ledger_kernels.hpp defines its form.

#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engines/monte_carlo/exercise/examples.hpp"

namespace heston_rg::detail {

struct Network {
  NetworkShape shape{};
  std::vector<double> numbers{};

  [[nodiscard]] NetworkView view() const { return {shape, numbers.data()}; }
  /// The scale of its values.
  [[nodiscard]] double size() const { return numbers[0]; }
};

/// A network that is standardised for these examples and their targets. It computes the same
/// function as the next stage's network, if there is one. Units that are not in use yet are put
/// in a random place.
Network first_guess(const Examples& examples, std::span<const float> targets, std::size_t units,
                    const Network* next, std::uint64_t seed);

}  // namespace heston_rg::detail

// The network that a stage's fit starts from. simd/ledger_kernels.hpp defines it.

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
  [[nodiscard]] double size() const { return numbers[0]; }
};

/// Standardised for these examples and their targets. It is the same function as the next stage's
/// network, if there is one; units that bend where no path is get a new, random place.
Network first_guess(const Examples& examples, std::span<const float> targets, std::size_t units,
                    const Network* next, std::uint64_t seed);

}  // namespace heston_rg::detail

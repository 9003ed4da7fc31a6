// The paths that a rule of exercise is fitted on. They are never exercised, and what the program
// posts to its ledger at each stage is kept as floats.

#pragma once

#include <cstdint>
#include <vector>

#include "engines/monte_carlo/walk/term_setup.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t block_paths = 512;

/// The data of one stage. The rows of each block of paths lie together.
class Examples {
 public:
  /// The flows and the shocks are those until the next stage. There is one row per regressor, and
  /// after those one per shock.
  enum Row : std::uint8_t { live, discount, amount, allowed, lost_carry, flows, regressors };

  static std::size_t rows(std::size_t inputs) { return regressors + 2 * inputs; }

  Examples(std::size_t inputs, std::size_t blocks)
      : inputs_(inputs), blocks_(blocks), values_(blocks * rows(inputs) * block_paths) {}

  [[nodiscard]] std::size_t inputs() const { return inputs_; }
  [[nodiscard]] std::size_t blocks() const { return blocks_; }
  [[nodiscard]] std::size_t shocks() const { return regressors + inputs_; }
  [[nodiscard]] float* row(std::size_t block, std::size_t row) {
    return &values_[place(block, row)];
  }
  [[nodiscard]] const float* row(std::size_t block, std::size_t row) const {
    return &values_[place(block, row)];
  }

 private:
  [[nodiscard]] std::size_t place(std::size_t block, std::size_t row) const {
    return (block * rows(inputs_) + row) * block_paths;
  }

  std::size_t inputs_;
  std::size_t blocks_;
  std::vector<float> values_;
};

/// Simulates the examples of each stage but the last.
std::vector<Examples> draw_examples(const TermSetup& setup, std::size_t blocks, std::uint64_t seed,
                                    int threads);

}  // namespace heston_rg::detail

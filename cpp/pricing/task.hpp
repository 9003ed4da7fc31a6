// Chunks of one term, computed here or sent as bytes to a worker elsewhere.
#pragma once

#include <string>
#include <vector>

#include "engine/evaluator.hpp"
#include "heston_rg/heston_rg.hpp"
#include "pricing/recipe.hpp"

namespace heston_rg::detail {

struct Batch {
  const TermSetup* job{};
  const Coefficients* coefficients{};
  std::uint64_t seed{};
  std::span<const Chunk> chunks{};
};

/// The sums of each chunk, one chunk after another.
std::vector<double> compute(const Batch& batch, int threads);

/// The same bits, by way of run_task.
std::vector<double> compute(const Batch& batch, const Recipe& recipe, const Executor& executor);

}  // namespace heston_rg::detail

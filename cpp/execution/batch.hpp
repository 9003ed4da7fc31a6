// Chunks of one term, computed on this machine's threads or by an executor's workers.
#pragma once

#include <span>
#include <vector>

#include "engine/evaluator.hpp"
#include "heston_rg/heston_rg.hpp"
#include "scenarios/portfolio_spec.hpp"

namespace heston_rg::detail {

/// All that fixes the sums of a term's chunks.
struct ChunkSource {
  const PortfolioSpec* spec{};  ///< Of the setup's portfolio.
  const TermSetup* setup{};
  const Coefficients* coefficients{};
  std::uint64_t seed{};
};

/// The sums of each chunk, one chunk after another.
std::vector<double> compute_here(const ChunkSource& source, std::span<const Chunk> chunks,
                                 int threads);

/// The same bits, by way of run_task; nothing if the executor gave up at the deadline.
std::vector<double> compute_on_workers(const ChunkSource& source, const Selection& selection,
                                       std::span<const Chunk> chunks, const Executor& executor);

}  // namespace heston_rg::detail

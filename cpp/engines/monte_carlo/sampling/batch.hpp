// Chunks of one term, computed on this machine's threads or by an executor's workers.
#pragma once

#include <span>
#include <vector>

#include "engines/monte_carlo/walk/evaluator.hpp"
#include "engines/monte_carlo/walk/valuation_spec.hpp"
#include "heston_rg/heston_rg.hpp"

namespace heston_rg::detail {

/// All that fixes the sums of a term's chunks.
struct ChunkSource {
  const ValuationSpec* spec{};  ///< Of the setup's valuation.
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

/// A worker's side of that.
std::string answer_task(const std::shared_ptr<const Process>& process,
                        const std::vector<Contract>& contracts, const std::string& task,
                        std::optional<int> threads);

}  // namespace heston_rg::detail

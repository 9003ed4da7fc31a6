// Computes chunks of one term's paths, on this machine's threads or on an executor's workers.
#pragma once

#include <span>
#include <vector>

#include "engines/monte_carlo/walk/evaluator.hpp"
#include "engines/monte_carlo/walk/valuation_spec.hpp"
#include "heston_rg/heston_rg.hpp"

namespace heston_rg::detail {

/// Everything that determines the sums of a term's chunks.
struct ChunkSource {
  const ValuationSpec* spec{};  ///< What the setup's valuation was built from.
  const TermSetup* setup{};
  const Coefficients* coefficients{};
  std::uint64_t seed{};
};

/// The sums of each chunk, one chunk after another.
std::vector<double> compute_here(const ChunkSource& source, std::span<const Chunk> chunks,
                                 int threads);

/// The same sums, bit for bit, from workers that call run_task. The result is empty if the executor
/// gave up at the deadline.
std::vector<double> compute_on_workers(const ChunkSource& source, const Selection& selection,
                                       std::span<const Chunk> chunks, const Executor& executor);

/// Computes one task of compute_on_workers, on the worker.
std::string answer_task(const std::shared_ptr<const Process>& process,
                        const std::vector<Contract>& contracts, const std::string& task,
                        std::optional<int> threads);

}  // namespace heston_rg::detail

#include "engines/monte_carlo/sampling/batch.hpp"

#include <algorithm>

#include "execution/parallel.hpp"

namespace heston_rg::detail {
namespace {

// Each thread's sums are followed by two cache lines of doubles, so that threads share no line.
constexpr std::size_t padding = 16;

}  // namespace

std::vector<double> compute_here(const ChunkSource& source, std::span<const Chunk> chunks,
                                 int threads) {
  const Coefficients& coefficients = *source.coefficients;
  const std::size_t size = coefficients.sums();
  std::vector<double> sums(size * chunks.size());
  parallel_for(chunks.size(), threads, [&]() -> Worker {
    const auto evaluator =
        std::make_shared<Evaluator>(*source.setup, !coefficients.coarse_centres.empty());
    return [&, evaluator, own = std::vector<double>()](std::size_t i,
                                                       const std::atomic<bool>& stop) mutable {
      own.assign(size + padding, 0);
      evaluator->add_moments(source.seed, chunks[i], coefficients, stop, own);
      std::copy_n(own.data(), size, &sums[i * size]);
    };
  });
  return sums;
}

}  // namespace heston_rg::detail

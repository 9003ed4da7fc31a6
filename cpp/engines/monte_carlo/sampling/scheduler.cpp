#include "engines/monte_carlo/sampling/scheduler.hpp"

#include <algorithm>
#include <utility>

#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

constexpr double chunk_work = 5e5;  // Long enough to hide the seeding of a generator.
constexpr std::uint64_t single_blocks = 64;
constexpr double work_for_a_thread = 2e5;  // Less work does not repay waking a thread.

// Chunks are computed in batches, and their sums are merged after each batch.
constexpr std::size_t most_sums_per_batch = 1U << 22U;  // 32 MB.
constexpr std::size_t least_chunks_per_batch = 8;       // Even if their sums take more memory.
constexpr std::size_t chunks_per_thread = 256;          // Threads then idle little at the end.
constexpr std::size_t chunks_per_executor = 65'536;     // A round trip to workers is slow.
constexpr double most_work_per_thread = 5e8;            // Progress is then reported twice a second.

// Until chunks have been timed, the machine is taken to run at the cost model's speed.
constexpr double prior_seconds = 1e-3;
constexpr double prior_work = prior_seconds * work_per_second;

constexpr double progress_before_finish = 0.99;

}  // namespace

Chunking::Chunking(const TermSetup& setup, std::size_t replicates)
    : block_(setup.width),
      length_(block_ * (1 + static_cast<std::uint64_t>(chunk_work / setup.cost) / block_)),
      single_paths_(replicates == 1 ? single_blocks * block_ : 0) {}

std::vector<double> Scheduler::ask_executor(const ChunkSource& source,
                                            std::span<const Chunk> chunks, bool is_first_round) {
  const Options& options = request_->options();
  const double left = clock().seconds_until(1);
  // There is no estimate without the first round, so keep half of the time to compute it locally in
  // case the executor does not answer.
  const DeadlineScope patience(is_first_round ? left / 2 : left);
  std::vector<double> sums =
      compute_on_workers(source, request_->selection(), chunks, options.executor);
  uses_executor_ = !sums.empty();
  if (!uses_executor_) sampling_seconds_ = work_done_ = 0;  // That speed was the executor's.
  return sums;
}

void Scheduler::compute(const ChunkSource& source, std::size_t replicates, std::uint64_t from,
                        std::uint64_t to,
                        const std::function<void(const Chunk&, std::span<const double>)>& merge) {
  const Options& options = request_->options();
  const TermSetup& setup = *source.setup;
  const int threads = request_->threads();
  const Chunking chunking(setup, replicates);
  const std::size_t size = source.coefficients->sums();
  const std::size_t batch_size = std::clamp(
      most_sums_per_batch / size, least_chunks_per_batch,
      uses_executor_ ? chunks_per_executor : chunks_per_thread * static_cast<std::size_t>(threads));
  std::vector<Chunk> chunks;
  double work = 0;
  const auto flush = [&] {
    double started = clock().seconds();
    std::vector<double> sums;
    if (uses_executor_) sums = ask_executor(source, chunks, from == 0);
    if (!uses_executor_) {
      started = clock().seconds();
      poll_interrupt();
      const double useful = std::min<double>(threads, 1 + work / work_for_a_thread);
      sums = compute_here(source, chunks, static_cast<int>(useful));
    }
    for (std::size_t i = 0; i < chunks.size(); ++i) merge(chunks[i], {&sums[i * size], size});
    chunks.clear();
    sampling_seconds_ += clock().seconds() - started;
    count_work(work);
    work_done_ += std::exchange(work, 0);
    progress_ = std::max(
        progress_, progress_before_finish * work_done_ / std::max(work_expected_, work_done_));
    if (options.monitor.progress) options.monitor.progress(progress_);
  };
  for (std::uint64_t first = from / replicates, end = 0; first < share_of(to, 0, replicates);
       first = end) {
    end = chunking.end_after(first);
    for (std::size_t r = 0; r < replicates && first < share_of(to, r, replicates); ++r) {
      chunks.push_back({r, first, std::min(end, share_of(to, r, replicates)) - first});
      work += static_cast<double>(chunks.back().count) * setup.cost;
      const bool long_enough = !uses_executor_ && work > most_work_per_thread * threads;
      if (chunks.size() == batch_size || long_enough) flush();
    }
  }
  if (!chunks.empty()) flush();
}

double Scheduler::affordable_work(double share, double most_speed) const {
  if (!request_->options().max_seconds) return HUGE_VAL;
  const double speed = (work_done_ + prior_work) / (sampling_seconds_ + prior_seconds);
  return std::max(clock().seconds_until(share), 0.0) * std::min(speed, most_speed);
}

void Scheduler::expect(double work, bool firm) {
  work_expected_ = firm ? work_done_ + std::min(work, affordable_work(1)) : HUGE_VAL;
  const int threads = request_->threads();
  const double limit = request_->options().max_seconds.value_or(HUGE_VAL);
  const double hours = std::min(work / work_per_second / threads, limit) / 3600;
  if (hours < 1 || std::exchange(warned_of_hours_, true)) return;
  request_->warn(request_->asked() + " may take about " + show(std::round(hours * 10) / 10) +
                 " hours on " + std::to_string(threads) + (threads == 1 ? " thread" : " threads") +
                 "; ask for less, or set max_seconds");
}

void Scheduler::finish() const {
  if (const auto& progress = request_->options().monitor.progress) progress(1);
}

}  // namespace heston_rg::detail

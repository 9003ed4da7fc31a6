// Cuts samples into chunks, has them computed, and keeps the clock and the progress of one call.
// Work is counted in the cost model's nanoseconds.
#pragma once

#include <cmath>
#include <functional>

#include "engines/monte_carlo/sampling/batch.hpp"
#include "engines/monte_carlo/sampling/request.hpp"
#include "execution/interrupt.hpp"
#include "execution/work.hpp"

namespace heston_rg::detail {

/// Where chunks end, however the paths are cut into rounds. Two runs with one seed therefore share
/// nearly all their random numbers. The first blocks of a lone replicate are a chunk each, so that
/// even a small sample has several independent parts.
class Chunking {
 public:
  Chunking(const TermSetup& setup, std::size_t replicates);

  /// The end of the chunk that holds a path.
  [[nodiscard]] std::uint64_t end_after(std::uint64_t path) const {
    return (index_of(path) + 1) * length_at(path);
  }
  /// Neighbouring chunks of one length have neighbouring indices.
  [[nodiscard]] std::uint64_t index_of(std::uint64_t path) const { return path / length_at(path); }

 private:
  [[nodiscard]] std::uint64_t length_at(std::uint64_t path) const {
    return path < single_paths_ ? block_ : length_;
  }

  std::uint64_t block_;
  std::uint64_t length_;
  std::uint64_t single_paths_;
};

class Scheduler {
 public:
  explicit Scheduler(const Request& request)
      : request_(&request), uses_executor_(static_cast<bool>(request.options().executor)) {}

  /// Computes paths [from, to) of all replicates together, and merges chunks in a fixed order.
  /// `from` must be a multiple of the number of replicates times the width of a block.
  void compute(const ChunkSource& source, std::size_t replicates, std::uint64_t from,
               std::uint64_t to,
               const std::function<void(const Chunk&, std::span<const double> sums)>& merge);

  [[nodiscard]] const Clock& clock() const { return request_->clock(); }
  /// The work that fits before this share of max_seconds has passed, at the speed so far or at
  /// `most_speed`, whichever is less.
  [[nodiscard]] double affordable_work(double share, double most_speed = HUGE_VAL) const;
  [[nodiscard]] bool has_time(double share) const { return affordable_work(share) > 0; }
  /// Announces the work that remains, and warns if it will take hours. If the figure is `firm`,
  /// progress is reported against it.
  void expect(double work, bool firm = false);
  void finish() const;

 private:
  /// Empty if the executor has not answered in time. It then gets no more tasks.
  std::vector<double> ask_executor(const ChunkSource& source, std::span<const Chunk> chunks,
                                   bool is_first_round);

  const Request* request_;
  bool uses_executor_;
  double work_done_{};
  double sampling_seconds_{};
  double work_expected_ = HUGE_VAL;
  double progress_{};
  bool warned_of_hours_{};
};

/// The number of paths that one replicate gets when `total` paths are dealt out in turn.
inline std::uint64_t share_of(std::uint64_t total, std::size_t replicate, std::size_t replicates) {
  return (total + replicates - 1 - replicate) / replicates;
}

}  // namespace heston_rg::detail

// Cuts samples into chunks, has them computed, and keeps the clock and the progress of one call.
// Work is counted in the cost model's nanoseconds.
#pragma once

#include <chrono>
#include <cmath>
#include <functional>

#include "execution/batch.hpp"
#include "execution/request.hpp"
#include "support/interrupt.hpp"

namespace heston_rg::detail {

inline constexpr double work_per_second = 1e9;

class Scheduler {
 public:
  explicit Scheduler(const Request& request);

  /// Computes paths [from, to) of all replicates together, and merges chunks in a fixed order.
  /// from is a multiple of replicates times the setup's width.
  void compute(const ChunkSource& source, std::size_t replicates, std::uint64_t from,
               std::uint64_t to,
               const std::function<void(const Chunk&, std::span<const double> sums)>& merge);

  [[nodiscard]] double seconds() const;
  /// The work that fits before this share of max_seconds has passed.
  [[nodiscard]] double affordable_work(double share) const;
  [[nodiscard]] bool has_time(double share) const { return affordable_work(share) > 0; }
  /// Says how much work remains, to warn of hours; a firm figure also moves the progress bar.
  void expect(double work, bool firm = false);
  void finish() const;

 private:
  const Request* request_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  InterruptScope interrupts_;
  double work_done_{};
  double sampling_seconds_{};
  double work_expected_ = HUGE_VAL;
  double progress_{};
  bool warned_of_hours_{};
};

/// The paths of one replicate when `total` are dealt out in turn.
inline std::uint64_t share_of(std::uint64_t total, std::size_t replicate, std::size_t replicates) {
  return (total + replicates - 1 - replicate) / replicates;
}

}  // namespace heston_rg::detail

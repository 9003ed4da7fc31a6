// One call of price or greeks: its arguments, its clock, and where its chunks are computed.
#pragma once

#include <chrono>
#include <cmath>
#include <functional>

#include "heston_rg/heston_rg.hpp"
#include "pricing/task.hpp"
#include "support/interrupt.hpp"

namespace heston_rg::detail {

class Run {
 public:
  /// Checks every argument.
  Run(const Model& model, const std::vector<Contract>& contracts, const Options& options);

  [[nodiscard]] const Options& options() const { return *options_; }
  [[nodiscard]] std::uint64_t seed() const { return seed_; }
  [[nodiscard]] double spot() const { return spot_; }
  /// The caller's tol, or the default one.
  [[nodiscard]] double tol() const { return options_->tol.value_or(1e-4 * spot_); }

  [[nodiscard]] std::shared_ptr<const Portfolio> portfolio() const;
  [[nodiscard]] std::shared_ptr<const Simulation> job(std::shared_ptr<const Portfolio> portfolio,
                                                      Method method) const;

  /// Computes paths [from, to) of all replicates together, and merges chunks in a fixed order.
  /// from is a multiple of replicates times the job's width.
  void sample(const TermSetup& job, const Coefficients& coefficients, std::uint64_t seed,
              std::size_t replicates, std::uint64_t from, std::uint64_t to,
              const std::function<void(const Chunk&, std::span<const double> sums)>& merge);

  [[nodiscard]] double seconds() const;
  /// The work, in the cost model's nanoseconds, that fits before this share of max_seconds.
  [[nodiscard]] double affordable_work(double share) const;
  /// Says how much work remains, to warn of hours; a firm figure also moves the progress bar.
  void expect(double work, bool firm = false);
  void finish() const;
  void warn(const std::string& message) const;

  Recipe recipe;

 private:
  const Model* model_;
  const std::vector<Contract>* contracts_;
  const Options* options_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  InterruptScope interrupts_;
  std::string isa_ = instruction_set();
  std::uint64_t seed_;
  double spot_;
  int threads_;
  double work_done_{};
  double sampling_seconds_{};
  double work_expected_ = HUGE_VAL;
  double progress_{};
  bool warned_of_hours_{};
};

/// The caller's seed, or a fresh one.
std::uint64_t seed_or_fresh(std::optional<std::uint64_t> seed);

/// The paths of one replicate when `total` are dealt out in turn.
inline std::uint64_t share_of(std::uint64_t total, std::size_t replicate, std::size_t replicates) {
  return (total + replicates - 1 - replicate) / replicates;
}

}  // namespace heston_rg::detail

#include "pricing/run.hpp"

#include <cmath>
#include <random>

#include "support/check.hpp"
#include "support/parallel.hpp"

namespace heston_rg::detail {
namespace {

constexpr double chunk_work = 5e5;
constexpr double work_for_a_thread = 2e5;
constexpr std::size_t most_sums_at_once = 1U << 22U;

void check(const Options& options) {
  if (options.tol && options.paths) {
    refuse("at most one of tol and paths", "given",
           "tol = " + show(*options.tol) + " and paths = " + std::to_string(*options.paths));
  }
  if (options.tol) check_between("tol", *options.tol, 1e-30, 1e30);
  if (options.paths && (*options.paths < 2 || *options.paths > limits::paths)) {
    refuse("paths", "between 2 and " + std::to_string(limits::paths),
           std::to_string(*options.paths));
  }
  const bool proper = options.confidence > 0 && options.confidence < 1;
  if (!proper) refuse("confidence", "above 0 and below 1", show(options.confidence));
  if (options.max_seconds) check_positive("max_seconds", *options.max_seconds, HUGE_VAL);
  heston_rg::validate(options.method);
}

}  // namespace

std::uint64_t seed_or_fresh(std::optional<std::uint64_t> seed) {
  if (seed) return *seed;
  std::random_device device;
  return mix_seed({device(), device()}) >> 11U;  // 53 bits survive JSON.
}

Run::Run(const Model& model, const std::vector<Contract>& contracts, const Options& options)
    : model_(&model),
      contracts_(&contracts),
      options_(&options),
      interrupts_(options.monitor.poll),
      seed_(seed_or_fresh(options.seed)),
      spot_(std::visit([](const auto& any) { return any.spot; }, model)),
      threads_(thread_count(options.threads)) {
  heston_rg::validate(model);
  validate(contracts);
  check(options);
}

std::shared_ptr<const Portfolio> Run::portfolio() const {
  return make_portfolio(*model_, *contracts_, recipe);
}

std::shared_ptr<const Simulation> Run::job(std::shared_ptr<const Portfolio> portfolio,
                                           Method method) const {
  return std::make_shared<Simulation>(std::move(portfolio), std::move(method), isa_);
}

void Run::sample(const TermSetup& job, const Coefficients& coefficients, std::uint64_t seed,
                 std::size_t replicates, std::uint64_t from, std::uint64_t to,
                 const std::function<void(const Chunk&, std::span<const double>)>& merge) {
  const std::uint64_t chunk_paths =
      job.width * (1 + static_cast<std::uint64_t>(chunk_work / job.cost) / job.width);
  const std::size_t size = coefficients.sums();
  const std::size_t wished = options_->executor ? 65'536 : 256 * static_cast<std::size_t>(threads_);
  const std::size_t wave = std::clamp(most_sums_at_once / size, std::size_t{8}, wished);
  std::vector<Chunk> chunks;
  double work = 0;
  const auto flush = [&] {
    const double started = seconds();
    const Batch batch{&job, &coefficients, seed, chunks};
    const auto threads = static_cast<int>(std::min<double>(threads_, 1 + work / work_for_a_thread));
    const std::vector<double> sums =
        options_->executor ? compute(batch, recipe, options_->executor) : compute(batch, threads);
    for (std::size_t i = 0; i < chunks.size(); ++i) merge(chunks[i], {&sums[i * size], size});
    chunks.clear();
    sampling_seconds_ += seconds() - started;
    work_done_ += std::exchange(work, 0);
    progress_ = std::max(progress_, 0.99 * work_done_ / std::max(work_expected_, work_done_));
    if (options_->monitor.progress) options_->monitor.progress(progress_);
  };
  for (std::uint64_t first = from / replicates; first < share_of(to, 0, replicates);
       first += chunk_paths) {
    for (std::size_t r = 0; r < replicates && first < share_of(to, r, replicates); ++r) {
      chunks.push_back({r, first, std::min(chunk_paths, share_of(to, r, replicates) - first)});
      work += static_cast<double>(chunks.back().count) * job.cost;
      if (chunks.size() == wave || (!options_->executor && work > 5e8 * threads_)) flush();
    }
  }
  if (!chunks.empty()) flush();
}

double Run::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

double Run::affordable_work(double share) const {
  if (!options_->max_seconds) return HUGE_VAL;
  const double speed = (work_done_ + 1e6) / (sampling_seconds_ + 1e-3);
  return std::max(share * *options_->max_seconds - seconds(), 0.0) * speed;
}

void Run::expect(double work, bool firm) {
  work_expected_ = firm ? work_done_ + std::min(work, affordable_work(1)) : HUGE_VAL;
  const double hours =
      std::min(work / 1e9 / threads_, options_->max_seconds.value_or(HUGE_VAL)) / 3600;
  if (hours < 1 || std::exchange(warned_of_hours_, true)) return;
  const std::string asked =
      options_->paths ? "paths = " + std::to_string(*options_->paths) : "tol = " + show(tol());
  warn(asked + " may take about " + show(std::round(hours * 10) / 10) + " hours on " +
       std::to_string(threads_) + (threads_ == 1 ? " thread" : " threads") +
       "; ask for less, or set max_seconds");
}

void Run::finish() const {
  if (options_->monitor.progress) options_->monitor.progress(1);
}

void Run::warn(const std::string& message) const {
  if (options_->monitor.warn) options_->monitor.warn(message);
}

}  // namespace heston_rg::detail

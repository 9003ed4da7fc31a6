#include <algorithm>
#include <cmath>

#include "api/path_grid.hpp"
#include "contracts/custom.hpp"
#include "engines/monte_carlo/sampling/request.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "engines/monte_carlo/walk/walker.hpp"
#include "execution/interrupt.hpp"
#include "execution/parallel.hpp"
#include "models/catalogue.hpp"
#include "support/check.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace heston_rg {
namespace detail {
namespace {

constexpr double chunk_work = 2e5;     // A chunk's output then stays in the cache.
constexpr int chunks_per_thread = 16;  // Per growth of the output, to balance the load.

void check(const std::vector<double>& times, std::size_t assets, const SimulateOptions& options) {
  check_count("times", times.size(), 1, limits::dates);
  check_dates("times", times, max_years);
  const std::int64_t most =
      limits::simulated_values / static_cast<std::int64_t>(times.size() * assets);
  if (options.paths < 1 || options.paths > most) {
    refuse("paths",
           "between 1 and " + std::to_string(most) + " for " + std::to_string(times.size()) +
               " times" + (assets > 1 ? " and " + std::to_string(assets) + " assets" : "") +
               " (simulate in parts, with different seeds)",
           std::to_string(options.paths));
  }
  heston_rg::validate(options.method);
  if (options.method.nu > 1) {
    refuse("nu", "1 for simulate: higher orders combine grids, and have no single path",
           std::to_string(*options.method.nu));
  }
  if (options.method.levels > 0) {
    refuse("levels", "0 for simulate: corrections combine grids, and have no single path (raise n)",
           std::to_string(options.method.levels));
  }
}

/// Reserves memory in huge pages, since faulting in small ones would cost more than the simulation.
void reserve(std::vector<double>& values, std::size_t size) {
  values.reserve(size);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge = std::size_t{1} << 21U;
  void* start = values.data();
  std::size_t bytes = size * sizeof(double);
  if (std::align(huge, huge, start, bytes) != nullptr) madvise(start, bytes, MADV_HUGEPAGE);
#endif
}

/// Reorders values stored date by date to path by path.
void transpose(const double* rows, std::size_t width, std::size_t paths, std::size_t dates,
               double* out) {
  for (std::size_t path = 0; path < paths; ++path) {
    for (std::size_t date = 0; date < dates; ++date)
      out[path * dates + date] = rows[date * width + path];
  }
}

/// The output grows a few chunks at a time, so that it is written while its zeros are in cache.
/// Each asset counts as a date of its own.
void fill(const TermSetup& setup, std::size_t paths, std::size_t dates, int threads,
          Paths& result) {
  const Payoff& payoff = setup.simulation->valuation->payoff(0);
  const std::size_t chunk =
      setup.width * (1 + static_cast<std::size_t>(chunk_work / setup.cost) / setup.width);
  const std::size_t wave =
      chunk * static_cast<std::size_t>(threads == 1 ? 1 : chunks_per_thread * threads);
  std::vector<std::unique_ptr<Walker>> walkers(static_cast<std::size_t>(threads));
  reserve(result.spot, paths * dates);
  reserve(result.variance, paths * dates);
  const auto fill_chunk = [&](Walker& walker, std::size_t start) {
    walker.start_chunk(mix_seed({result.seed}), start);
    for (std::size_t first = start; first < std::min(paths, start + chunk); first += setup.width) {
      walker.walk(first, setup.width);
      const PathView view = payoff.recorded(walker.state(0, 0, 0));
      const std::size_t count = std::min(setup.width, paths - first);
      transpose(view.spot_data, view.paths, count, dates, &result.spot[first * dates]);
      transpose(view.variance_data, view.paths, count, dates, &result.variance[first * dates]);
    }
  };
  for (std::size_t done = 0; done < paths; done += wave) {
    const std::size_t count = std::min(wave, paths - done);
    result.spot.resize((done + count) * dates);
    result.variance.resize((done + count) * dates);
    std::atomic<std::size_t> taken = 0;
    parallel_for((count + chunk - 1) / chunk, threads, [&]() -> Worker {
      std::unique_ptr<Walker>& walker = walkers[taken++];
      if (!walker) walker = std::make_unique<Walker>(setup);
      return [&, own = walker.get()](std::size_t index, const std::atomic<bool>& /*stop*/) {
        fill_chunk(*own, done + index * chunk);
      };
    });
  }
}

}  // namespace
}  // namespace detail

Paths simulate(const AnyModel& model, const std::vector<double>& times,
               const SimulateOptions& options) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  const InterruptScope interrupts(options.monitor.poll);
  const auto process = make_process(model, options.monitor);
  const std::size_t assets = process->asset_count();
  check(times, assets, options);
  const int threads = thread_count(options.threads);
  const auto paths = static_cast<std::size_t>(options.paths);
  const std::vector<Contract> recorder{
      recording({{}, times, std::max(times.back(), 1e-10)}, assets)};
  auto valuation = make_valuation(process, recorder, {});
  const double error = allowed_put_bias(*valuation, static_cast<double>(paths));
  if (const int nodes = nodes_for(options.method, *valuation, error); nodes > 1) {
    valuation = make_valuation(process, recorder, {.kernel_nodes = nodes});
  }
  Method method = options.method;
  method.variance_reduction = false;
  method.sampler = method.sampler.value_or(Sampler::mt19937);
  method = complete_method(method, *valuation);
  const auto chosen_n = [&] {
    return process->joint() || process->transform() == nullptr
               ? n_by_rule(*valuation, static_cast<double>(paths))
               : n_for_puts(valuation, method, error);
  };
  method = with_grid(method, 1, method.n ? *method.n : chosen_n());
  const TermSetup setup(std::make_shared<Simulation>(valuation, method, instruction_set()),
                        TermKind::base);

  Paths result{.method = reported(method), .seed = seed_or_fresh(options.seed)};
  fill(setup, paths, times.size() * assets, threads, result);
  for (std::size_t path = 0; path < paths && times[0] == 0; ++path) {
    for (std::size_t i = 0; i < assets; ++i) {  // exp(log(spot)) would not be exact.
      result.spot[path * times.size() * assets + i] = process->asset(i).spot();
    }
  }
  return result;
}

}  // namespace heston_rg

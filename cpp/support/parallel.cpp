#include "support/parallel.hpp"

#include <omp.h>

#include <algorithm>
#include <exception>

#include "heston_rg/limits.hpp"
#include "support/check.hpp"
#include "support/interrupt.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace heston_rg::detail {
namespace {

// A forked child would wait for ever on OpenMP threads that only its parent has, so the parent
// releases them first. They come back with its next parallel region.
#ifndef _WIN32
[[maybe_unused]] const int fork_handler =
    pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif

}  // namespace

void parallel_for(std::size_t count, int threads, const std::function<Worker()>& make_worker) {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> stop = false;
  std::exception_ptr failure;
  const auto work = [&] {
    try {
      const Worker worker = make_worker();
      for (std::size_t index = next++; index < count && !stop; index = next++) {
        worker(index, stop);
        poll_interrupt();
      }
    } catch (...) {
      if (!stop.exchange(true)) failure = std::current_exception();
    }
  };
  const auto team = static_cast<int>(std::min(count, static_cast<std::size_t>(threads)));
  if (team > 1) {
#pragma omp parallel num_threads(team)
    work();
  } else {
    work();
  }
  if (failure) std::rethrow_exception(failure);
}

int thread_count(std::optional<int> threads) {
  if (threads) check_between("threads", *threads, 1, limits::threads);
  return threads.value_or(omp_get_max_threads());
}

}  // namespace heston_rg::detail

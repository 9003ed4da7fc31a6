#include "support/parallel.hpp"

#include <omp.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <memory>
#include <mutex>

#include "heston_rg/limits.hpp"
#include "support/check.hpp"
#include "support/interrupt.hpp"
#include "support/spare_threads.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace heston_rg::detail {
namespace {

using Clock = std::chrono::steady_clock;

// A team leaves one in this many of the possible threads to the rest of the program, and with them
// the address space of their stacks, which the work itself needs.
constexpr int threads_per_spare = 4;
// A failed trial exhausts the process for a moment, so it is not repeated soon.
constexpr auto pause_after_shortage = std::chrono::seconds(10);
// Ending a thread, trying one and starting it again cost about as much as waking it this often.
constexpr int most_idle_regions = 16;

// Held from a trial until the team has started, so that two callers do not count the same room.
std::mutex& growth_mutex() {
  static auto& mutex = *new std::mutex;  // Threads may use it during exit().
  return mutex;
}

// A forked child would wait for ever on OpenMP threads that only its parent has, so the parent
// releases them first. They come back with its next parallel region.
#ifndef _WIN32
[[maybe_unused]] const int fork_handler = pthread_atfork(
    [] {
      omp_pause_resource_all(omp_pause_soft);
      growth_mutex().lock();
    },
    [] { growth_mutex().unlock(); }, [] { growth_mutex().unlock(); });
#endif

/// The helper threads that OpenMP keeps for one calling thread: those of its latest region. OpenMP
/// ends the process if it cannot start another, so a team grows only after a trial.
class Team {
 public:
  /// Runs work, which must not throw, on the calling thread and on at most `wanted` helpers.
  void run(int wanted, const std::function<void()>& work) {
    // Helpers also end at a fork, and when the program opens a smaller region of its own.
    helpers_ = std::min(helpers_, static_cast<int>(membership_.use_count()) - 1);
    if (wanted > helpers_ && Clock::now() >= next_trial_) {
      grow_and_run(wanted, work);
      return;
    }
    idle_regions_ = wanted < helpers_ ? idle_regions_ + 1 : 0;
    const int size = 1 + (idle_regions_ > most_idle_regions ? wanted : helpers_);
#pragma omp parallel num_threads(size)
    {
      if (omp_get_thread_num() == 0) helpers_ = omp_get_num_threads() - 1;
      if (omp_get_thread_num() <= wanted) work();
    }
    if (idle_regions_ > most_idle_regions) idle_regions_ = 0;
  }

 private:
  void grow_and_run(int wanted, const std::function<void()>& work) {
    std::unique_lock growing(growth_mutex());
    const int with_spares = wanted + 1 + (wanted - 1) / (threads_per_spare - 1);
    const int possible = helpers_ + count_spare_threads(with_spares - helpers_);
    const int size = 1 + std::max(helpers_, possible * (threads_per_spare - 1) / threads_per_spare);
    idle_regions_ = 0;
#pragma omp parallel num_threads(size)
    {
      if (omp_get_thread_num() > 0) enrol();
#pragma omp barrier
      if (omp_get_thread_num() == 0) {
        growing.unlock();
        helpers_ = omp_get_num_threads() - 1;
        if (helpers_ < wanted) next_trial_ = Clock::now() + pause_after_shortage;
      }
      work();
    }
  }

  /// Also makes the thread's own storage, and that of its exceptions, before the work takes any
  /// memory: glibc makes them at their first use, and ends the process if it cannot.
  void enrol() const {
    thread_local std::shared_ptr<const void> held_until_thread_ends;
    held_until_thread_ends = membership_;
    [[maybe_unused]] const volatile int in_flight = std::uncaught_exceptions();
  }

  std::shared_ptr<const void> membership_ = std::make_shared<char>();
  int helpers_ = 0;
  int idle_regions_ = 0;
  Clock::time_point next_trial_;
};

thread_local bool works_alone = false;

void run_with_helpers(int helpers, const std::function<void()>& work) {
  if (helpers < 1 || works_alone || omp_get_active_level() >= omp_get_max_active_levels()) {
    work();
  } else if (omp_get_level() > 0) {
    Team().run(helpers, work);  // A nested region starts all its threads anew.
  } else {
    thread_local Team team;
    team.run(helpers, work);
  }
}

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
  run_with_helpers(team - 1, std::cref(work));
  if (failure) std::rethrow_exception(failure);
}

void work_alone_from_now_on() { works_alone = true; }

int thread_count(std::optional<int> threads) {
  if (threads) check_between("threads", *threads, 1, limits::threads);
  return threads.value_or(omp_get_max_threads());
}

}  // namespace heston_rg::detail

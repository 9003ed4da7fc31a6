#include "execution/parallel.hpp"

#include <algorithm>
#include <exception>

#include "execution/cpu_quota.hpp"
#include "execution/interrupt.hpp"
#include "execution/team.hpp"
#include "heston_rg/limits.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

thread_local bool works_alone = false;

// More threads than a container's quota allows would spend it early in each period, and then all
// stand still.
int default_threads() {
  if (const std::optional<int> chosen = threads_set_by_user()) return *chosen;
  static const int quota = cpu_quota("").value_or(limits::threads);
  return std::min(usable_processors(), quota);
}

}  // namespace

void parallel_for(std::size_t count, int threads, const std::function<Worker()>& make_worker) {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> stop = false;
  std::exception_ptr failure;
  const Deadline deadline = current_deadline();
  const auto work = [&] {
    try {
      const DeadlineScope shared(deadline);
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
  if (team < 2 || works_alone) {
    work();
  } else {
    run_with_helpers(team - 1, std::cref(work));
  }
  if (failure) std::rethrow_exception(failure);
}

void work_alone_from_now_on() { works_alone = true; }

int thread_count(std::optional<int> threads) {
  if (!threads) return default_threads();
  check_between("threads", *threads, 1, limits::threads);
  return *threads;
}

}  // namespace heston_rg::detail

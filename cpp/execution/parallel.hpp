// Independent pieces of work on threads.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <optional>

namespace heston_rg::detail {

/// Does the piece of work `index`, and may give up once `stop` is set.
using Worker = std::function<void(std::size_t index, const std::atomic<bool>& stop)>;

/// Each thread makes one worker. The first exception stops the rest, and is rethrown here.
/// Fewer threads run if the system has no more to give.
void parallel_for(std::size_t count, int threads, const std::function<Worker()>& make_worker);

/// Keeps every later parallel_for of the calling thread on that thread.
void work_alone_from_now_on();

/// Checks the caller's choice. Without one it takes OMP_NUM_THREADS, or else the number of
/// processors that the process may use.
int thread_count(std::optional<int> threads);

}  // namespace heston_rg::detail

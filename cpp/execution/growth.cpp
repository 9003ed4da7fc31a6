#include "execution/growth.hpp"

#include <algorithm>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "execution/system_thread.hpp"

#ifdef __linux__
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace heston_rg::detail {
namespace {

// A team leaves one in this many of the possible threads to the rest of the program, and with them
// the address space of their stacks, which the work itself needs.
constexpr int threads_per_spare = 4;

/// A thread that does nothing but wait for a mutex.
class TrialThread {
 public:
  bool start(std::mutex& gate, std::size_t stack_size) {
    gate_ = &gate;
    return thread_.start(run, this, stack_size);
  }

  void join() {
    thread_.join();
#ifdef __linux__
    // The kernel counts a joined thread against the limits until its id is gone. Sending signal 0
    // only asks whether the id still exists.
    while (syscall(SYS_tgkill, getpid(), id_, 0) == 0) std::this_thread::yield();
#endif
  }

 private:
  static void* run(void* self) {
    auto& trial = *static_cast<TrialThread*>(self);
#ifdef __linux__
    trial.id_ = syscall(SYS_gettid);
#endif
    const std::scoped_lock pass(*trial.gate_);
    return nullptr;
  }

  std::mutex* gate_ = nullptr;
  SystemThread thread_;
#ifdef __linux__
  long id_ = 0;
#endif
};

int count_spare_threads(int wanted, std::size_t stack_size) {
  std::vector<TrialThread> threads(static_cast<std::size_t>(wanted));
  std::size_t started = 0;
  std::mutex gate;
  {
    const std::scoped_lock closed(gate);
    while (started < threads.size() && threads[started].start(gate, stack_size)) ++started;
  }
  for (std::size_t i = 0; i < started; ++i) threads[i].join();
  return static_cast<int>(started);
}

}  // namespace

int affordable_helpers(int present, int wanted, std::size_t stack_size) {
  const int with_spares = wanted + 1 + (wanted - 1) / (threads_per_spare - 1);
  const int possible = present + count_spare_threads(with_spares - present, stack_size);
  return std::max(present, possible * (threads_per_spare - 1) / threads_per_spare);
}

void reserve_exception_storage() {
  [[maybe_unused]] const volatile int in_flight = std::uncaught_exceptions();
}

}  // namespace heston_rg::detail

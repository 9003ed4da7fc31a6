#include "support/spare_threads.hpp"

#include <cctype>
#include <cstddef>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <sstream>
#include <string_view>
#include <thread>
#include <vector>

#ifdef __linux__
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace heston_rg::detail {
namespace {

#ifdef __linux__

/// In bytes, or 0 for the system's default. The setting is a number and a unit, by default K.
std::size_t openmp_stack_size() {
  constexpr std::string_view units = "bkmg";
  constexpr std::size_t bits_per_unit = 10;
  for (const char* name : {"OMP_STACKSIZE", "GOMP_STACKSIZE"}) {
    const char* setting = std::getenv(name);
    if (setting == nullptr) continue;
    std::istringstream text(setting);
    std::size_t size = 0;
    unsigned char unit = 'k';
    if (!(text >> size)) continue;
    text >> unit;
    const std::size_t power = units.find(static_cast<char>(std::tolower(unit)));
    if (power != std::string_view::npos) return size << (bits_per_unit * power);
  }
  return 0;
}

/// Lives until it can pass the gate. A std::thread cannot be given a stack size, and it calls
/// free(), for which glibc reserves an arena of 64 MB that it never returns.
class TrialThread {
 public:
  bool start(std::mutex& gate) {
    static const std::size_t stack_size = openmp_stack_size();
    gate_ = &gate;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0) return false;
    if (stack_size > 0) pthread_attr_setstacksize(&attributes, stack_size);
    const bool started = pthread_create(&handle_, &attributes, run, this) == 0;
    pthread_attr_destroy(&attributes);
    return started;
  }

  void join() const {
    pthread_join(handle_, nullptr);
    // The kernel counts a joined thread against the limits until its id is gone. Signal 0 asks.
    while (syscall(SYS_tgkill, getpid(), id_, 0) == 0) std::this_thread::yield();
  }

 private:
  static void* run(void* self) {
    auto& thread = *static_cast<TrialThread*>(self);
    thread.id_ = syscall(SYS_gettid);
    const std::scoped_lock pass(*thread.gate_);
    return nullptr;
  }

  std::mutex* gate_ = nullptr;
  pthread_t handle_{};
  long id_ = 0;
};

#else

/// Lives until it can pass the gate.
class TrialThread {
 public:
  bool start(std::mutex& gate) {
    try {
      thread_ = std::thread([&gate] { const std::scoped_lock pass(gate); });
    } catch (const std::exception&) {
      return false;
    }
    return true;
  }

  void join() { thread_.join(); }

 private:
  std::thread thread_;
};

#endif

}  // namespace

int count_spare_threads(int wanted) {
  std::vector<TrialThread> threads(static_cast<std::size_t>(wanted));
  std::size_t started = 0;
  std::mutex gate;
  {
    const std::scoped_lock closed(gate);
    while (started < threads.size() && threads[started].start(gate)) ++started;
  }
  for (std::size_t i = 0; i < started; ++i) threads[i].join();
  return static_cast<int>(started);
}

}  // namespace heston_rg::detail

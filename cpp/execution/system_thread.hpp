// A thread that reports a failure to start, and allocates nothing of its own.
#pragma once

#include <cstddef>

#ifdef _WIN32
#include <thread>
#else
#include <pthread.h>
#endif

namespace heston_rg::detail {

/// std::thread will not do: it cannot be given a stack size, and it calls free(), for which glibc
/// reserves an arena of 64 MB that it never returns. A thread that has started must be joined or
/// detached.
class SystemThread {
 public:
  using Body = void* (*)(void*);

  /// A stack_size of 0 means the system's default, which Windows always takes.
  [[nodiscard]] bool start(Body body, void* argument, std::size_t stack_size);
  void join();
  void detach();

 private:
#ifdef _WIN32
  std::thread handle_;
#else
  pthread_t handle_{};
#endif
};

}  // namespace heston_rg::detail

#include "execution/system_thread.hpp"

#include <exception>

namespace heston_rg::detail {

#ifdef _WIN32

bool SystemThread::start(Body body, void* argument, std::size_t /*stack_size*/) {
  try {
    handle_ = std::thread(body, argument);
  } catch (const std::exception&) {
    return false;
  }
  return true;
}

void SystemThread::join() { handle_.join(); }
void SystemThread::detach() { handle_.detach(); }

#else

bool SystemThread::start(Body body, void* argument, std::size_t stack_size) {
  pthread_attr_t attributes;
  if (pthread_attr_init(&attributes) != 0) return false;
  if (stack_size > 0) pthread_attr_setstacksize(&attributes, stack_size);
  const bool started = pthread_create(&handle_, &attributes, body, argument) == 0;
  pthread_attr_destroy(&attributes);
  return started;
}

// NOLINTBEGIN(readability-make-member-function-const): they end the handle's life.
void SystemThread::join() { pthread_join(handle_, nullptr); }
void SystemThread::detach() { pthread_detach(handle_); }
// NOLINTEND(readability-make-member-function-const)

#endif

}  // namespace heston_rg::detail

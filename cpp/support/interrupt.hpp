// Lets any long loop give the caller's Monitor::poll a turn.
#pragma once

#include <functional>

namespace heston_rg::detail {

/// Makes poll the calling thread's hook while it lives.
class InterruptScope {
 public:
  explicit InterruptScope(const std::function<void()>& poll);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  InterruptScope(InterruptScope&&) = delete;
  InterruptScope& operator=(InterruptScope&&) = delete;

 private:
  const std::function<void()>* previous_;
};

/// Calls this thread's hook, if it has one and it is due. The hook may throw.
void poll_interrupt();

}  // namespace heston_rg::detail

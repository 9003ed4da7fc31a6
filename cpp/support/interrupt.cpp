#include "support/interrupt.hpp"

#include <chrono>

namespace heston_rg::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto poll_period = std::chrono::milliseconds(50);

thread_local const std::function<void()>* hook = nullptr;
thread_local Clock::time_point next_poll;

}  // namespace

InterruptScope::InterruptScope(const std::function<void()>& poll) : previous_(hook) {
  hook = poll ? &poll : nullptr;
  next_poll = Clock::now() + poll_period;
}

InterruptScope::~InterruptScope() { hook = previous_; }

void poll_interrupt() {
  if (hook == nullptr || Clock::now() < next_poll) return;
  next_poll = Clock::now() + poll_period;
  (*hook)();
}

}  // namespace heston_rg::detail

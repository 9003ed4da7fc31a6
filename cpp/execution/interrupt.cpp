#include "execution/interrupt.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

#include "heston_rg/heston_rg.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace detail {
namespace {

constexpr double poll_period = 0.05;
// Shares of the time margin. After the first, work that only improves an estimate is abandoned.
// After the second, a call without an estimate is refused. The rest is for freeing memory.
constexpr double margin_before_abandoning = 0.25;
constexpr double margin_before_refusal = 0.75;

thread_local const std::function<void()>* hook = nullptr;
thread_local double next_poll = 0;
thread_local Deadline thread_deadline;

/// The manual lets a call end this long after max_seconds.
double time_margin_of(double max_seconds) { return std::max(0.2 * max_seconds, 0.1); }

Deadline deadline_of_refusal(double max_seconds) {
  return {
      seconds_now() + std::max(least_seconds_before_refusal,
                               max_seconds + margin_before_refusal * time_margin_of(max_seconds)),
      max_seconds};
}

}  // namespace

double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Deadline current_deadline() { return thread_deadline; }

DeadlineScope::DeadlineScope(Deadline deadline)
    : previous_(std::exchange(thread_deadline, deadline)) {}

DeadlineScope::DeadlineScope(double seconds) : previous_(thread_deadline) {
  thread_deadline.time = std::min(thread_deadline.time, seconds_now() + seconds);
}

DeadlineScope::~DeadlineScope() { thread_deadline = previous_; }

InterruptScope::InterruptScope(const std::function<void()>& poll, std::optional<double> max_seconds)
    : previous_(hook), deadline_(deadline_of_refusal(max_seconds.value_or(HUGE_VAL))) {
  hook = poll ? &poll : nullptr;
  next_poll = seconds_now() + poll_period;
}

InterruptScope::~InterruptScope() { hook = previous_; }

bool ends_within(double seconds, const std::function<void()>& work) {
  try {
    const DeadlineScope scope(seconds);
    work();
    return true;
  } catch (const OutOfTime&) {
    return false;
  }
}

bool Clock::attempt(const std::function<void()>& work) const {
  return ends_within(seconds_until(1) + margin_before_abandoning * time_margin_of(max_seconds_),
                     work);
}

void poll_interrupt() {
  if (hook == nullptr && thread_deadline.time == HUGE_VAL) return;
  const double now = seconds_now();
  if (now > thread_deadline.time) {
    throw OutOfTime("max_seconds must leave time for a first estimate, got " +
                    show(thread_deadline.max_seconds) +
                    ": raise it, or ask for fewer strikes, contracts, dates or Greeks");
  }
  if (hook == nullptr || now < next_poll) return;
  next_poll = now + poll_period;
  (*hook)();
}

}  // namespace detail

double seconds_left() {
  return std::max(detail::current_deadline().time - detail::seconds_now(), 0.0);
}

}  // namespace heston_rg

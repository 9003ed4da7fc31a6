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
// Of the margin. The rest is for noticing the deadline and for freeing memory.
constexpr double margin_before_refusal = 0.75;
// However short the limit, a first estimate gets this long. A pause of a busy machine then does not
// turn a quick call into an error.
constexpr double least_seconds_before_refusal = 0.5;

thread_local const std::function<void()>* hook = nullptr;
thread_local double next_poll = 0;
thread_local Deadline thread_deadline;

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

double time_margin_of(double max_seconds) { return std::max(0.2 * max_seconds, 0.1); }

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

// Lets any long loop give the caller's Monitor::poll a turn, and stop at a deadline.
#pragma once

#include <cmath>
#include <functional>
#include <optional>

namespace heston_rg::detail {

/// When poll_interrupt starts to throw OutOfTime.
struct Deadline {
  double time = HUGE_VAL;         ///< On the clock of seconds_now.
  double max_seconds = HUGE_VAL;  ///< The caller's limit, for the message.
};

double seconds_now();
Deadline current_deadline();

/// Sets the calling thread's deadline while it lives.
class DeadlineScope {
 public:
  explicit DeadlineScope(Deadline deadline);
  /// Brings the deadline forward to this many seconds from now, unless it is sooner.
  explicit DeadlineScope(double seconds);
  ~DeadlineScope();
  DeadlineScope(const DeadlineScope&) = delete;
  DeadlineScope& operator=(const DeadlineScope&) = delete;
  DeadlineScope(DeadlineScope&&) = delete;
  DeadlineScope& operator=(DeadlineScope&&) = delete;

 private:
  Deadline previous_;
};

/// Spans one public call. It makes poll the calling thread's hook, and sets the deadline at which a
/// call that still has no estimate is refused.
class InterruptScope {
 public:
  explicit InterruptScope(const std::function<void()>& poll,
                          std::optional<double> max_seconds = {});
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  InterruptScope(InterruptScope&&) = delete;
  InterruptScope& operator=(InterruptScope&&) = delete;

 private:
  const std::function<void()>* previous_;
  DeadlineScope deadline_;
};

/// Abandons the work, and is false, if it polls after so many seconds or after the deadline.
[[nodiscard]] bool ends_within(double seconds, const std::function<void()>& work);

/// The manual lets a call end this long after max_seconds.
double time_margin_of(double max_seconds);

/// Throws OutOfTime after this thread's deadline. Else it calls this thread's hook, if it has one
/// and it is due. The hook may throw.
void poll_interrupt();

}  // namespace heston_rg::detail

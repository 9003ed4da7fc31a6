// Lets any long loop give the caller's Monitor::poll a turn, and stop at a deadline.
#pragma once

#include <cmath>
#include <functional>
#include <optional>

namespace heston_rg::detail {

/// However short max_seconds is, a first estimate gets this long. A pause of a busy machine then
/// does not turn a quick call into an error.
inline constexpr double least_seconds_before_refusal = 0.5;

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

/// Throws OutOfTime after this thread's deadline. Else it calls this thread's hook, if it has one
/// and it is due. The hook may throw.
void poll_interrupt();

/// The time of one call, or of one part of it, against its max_seconds.
class Clock {
 public:
  explicit Clock(std::optional<double> max_seconds)
      : max_seconds_(max_seconds.value_or(HUGE_VAL)) {}

  /// Since it was made.
  [[nodiscard]] double seconds() const { return seconds_now() - start_; }
  /// Until this share of max_seconds has passed; negative after that.
  [[nodiscard]] double seconds_until(double share) const {
    return share * max_seconds_ - seconds();
  }
  /// For work that would only improve on an estimate that exists. It is abandoned, and the result
  /// is false, if it runs well past max_seconds.
  [[nodiscard]] bool attempt(const std::function<void()>& work) const;

 private:
  double max_seconds_;
  double start_ = seconds_now();
};

}  // namespace heston_rg::detail

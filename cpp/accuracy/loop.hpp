// The one loop that brings an estimate to its accuracy. Each turn refines one source of error:
//
//   1. the first one whose refinement is essential or required; else
//   2. the one whose refinement leaves the least work to finish, if that is less than without it;
//   else
//   3. the final source, until the stopping rule is met; and then
//   4. a source that checks the finished sample, which may send the loop on.
//
// The stopping rules are tol (the bounds add up to no more), paths (the sample has so many) and
// max_seconds. The loop reads the clock for nothing else, so without max_seconds a seed fixes every
// step.
#pragma once

#include "accuracy/error_source.hpp"
#include "accuracy/goal.hpp"
#include "execution/interrupt.hpp"

namespace heston_rg::detail {

/// After this share of max_seconds, a refinement that starts the sample again could not repay
/// itself.
inline constexpr double refining_time_share = 0.4;

class AccuracyLoop {
 public:
  /// The sources are asked in this order. Without a final source there are only steps of the first
  /// kind. All must outlive the loop.
  AccuracyLoop(Goal goal, const Clock& clock, std::vector<ErrorSource*> sources, FinalSource* last)
      : goal_(std::move(goal)), clock_(&clock), sources_(std::move(sources)), last_(last) {}

  /// Records its steps in the journal, or takes them from there in a replay.
  void run(Journal& journal);

  /// The sum of the bounds of all sources but the final one.
  [[nodiscard]] std::vector<double> bias(double doubt = 0) const {
    return bias_without(nullptr, doubt);
  }
  [[nodiscard]] bool is_trusted() const;

 private:
  void replay(Journal& journal);
  void follow_guide(Journal& journal);
  /// False if there is nothing left to do.
  bool turn(Journal& journal);
  [[nodiscard]] ErrorSource* choose() const;
  bool refine(ErrorSource& source, Choices choices, Journal& journal);

  [[nodiscard]] bool has_estimate() const {
    return last_ != nullptr ? last_->paths() > 0 : steps_ > 0;
  }
  [[nodiscard]] bool meets_goal() const;
  [[nodiscard]] double work_left(const ErrorSource* source, const Offer& offer) const;
  [[nodiscard]] Budget budget_of(const ErrorSource& source) const;
  [[nodiscard]] std::vector<double> tolerances() const;
  [[nodiscard]] std::vector<double> bias_without(const ErrorSource* source, double doubt) const;

  Goal goal_;
  const Clock* clock_;
  std::vector<ErrorSource*> sources_;
  FinalSource* last_;
  std::vector<const ErrorSource*> exhausted_;  // Their last refinement was forbidden.
  std::size_t steps_{};
};

/// What these biases leave of each tolerance. Where one leaves next to nothing, tol is out of
/// reach, and the result is the bound below which the interval would hardly narrow.
std::vector<double> room_left(std::vector<double> tolerances, const std::vector<double>& bias);

/// The largest value over its bound; infinite if a value is not a number.
double worst_ratio(const std::vector<double>& values, const std::vector<double>& bounds);

}  // namespace heston_rg::detail

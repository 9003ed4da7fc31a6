// A source of error states a bound on one part of an estimate's error, and most sources can be
// refined: the time step, a rough kernel, single precision, the sampling itself. A rule of exercise
// is one too, in a loop of its own that ends before the contract is priced. Lists of numbers have
// one entry per output, which is one price or Greek at one strike.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "accuracy/journal.hpp"

namespace heston_rg::detail {

/// What a source is measured against.
struct Budget {
  /// The half-widths to plan for. They are tol, or what the paths or the time can reach.
  std::vector<double> tolerances{};
  /// What the other sources leave of them. For the sampling this is the bound to aim at.
  std::vector<double> room{};
};

/// The next refinement that a source offers.
struct Offer {
  enum class Need : std::uint8_t {
    /// There is no estimate without it.
    essential,
    /// The bound is above the source's share of the tolerance or cannot be trusted yet, or only a
    /// trial can tell whether the refinement is cheaper.
    required,
    /// It is taken if it lowers the work that is left.
    if_cheaper,
    /// It checks a sample that has met its goal.
    at_the_end,
  };

  Need need{};
  /// The rest is a forecast, which only `if_cheaper` needs.
  std::vector<double> bound{};
  double slowdown = 1;  ///< The factor on the work that any given sampling error takes.
  double work{};        ///< The work that it takes at once, whatever that error.
  bool keeps_paths{};   ///< False if the sample must start again.
};

class ErrorSource {
 public:
  ErrorSource() = default;
  ErrorSource(const ErrorSource&) = delete;
  ErrorSource& operator=(const ErrorSource&) = delete;
  ErrorSource(ErrorSource&&) = delete;
  ErrorSource& operator=(ErrorSource&&) = delete;
  virtual ~ErrorSource() = default;

  /// As a plan prints it.
  [[nodiscard]] virtual std::string name() const = 0;
  /// What it adds to the half-width of the interval; empty for nothing. A bound that is measured on
  /// paths is lowered by `doubt` of its standard errors, so that noise alone asks for no work.
  [[nodiscard]] virtual std::vector<double> bound(double doubt) const = 0;
  /// Empty if it needs no refinement, or has none left.
  [[nodiscard]] virtual std::optional<Offer> next(const Budget& budget) const = 0;
  /// Takes that refinement, and makes every decision through `choices` so that it can be replayed.
  /// It returns false, and changes nothing, if a limit or the clock forbids the refinement.
  virtual bool refine(const Budget& budget, Choices& choices) = 0;
  /// False if the loop stopped before the bound could be relied on.
  [[nodiscard]] virtual bool is_trusted(const Budget& /*budget*/) const { return true; }
};

/// The source that can reach any bound at a known cost, and so takes what the others leave of the
/// tolerance. In a simulation it is the sampling.
class FinalSource : public ErrorSource {
 public:
  /// The paths of the estimate that exists; 0 without one.
  [[nodiscard]] virtual double paths() const = 0;
  /// The half-widths to plan for.
  [[nodiscard]] virtual std::vector<double> reachable_tolerances() const = 0;
  /// The work for these bounds in all, of which work_done() is spent already.
  [[nodiscard]] virtual double work_for(const std::vector<double>& bounds) const = 0;
  [[nodiscard]] virtual double work_done() const = 0;
  /// Returns a function that brings the estimate, and the state of every source, back to now.
  [[nodiscard]] virtual std::function<void()> checkpoint() = 0;
};

}  // namespace heston_rg::detail

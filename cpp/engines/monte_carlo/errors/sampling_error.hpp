// The error of a finite sample, and the events that it may have missed.
#pragma once

#include "accuracy/error_source.hpp"
#include "engines/monte_carlo/errors/run.hpp"

namespace heston_rg::detail {

/// Each refinement is one round of paths, shared among the terms so that it buys the most.
class SamplingError final : public FinalSource {
 public:
  explicit SamplingError(Run& run) : run_(&run) {}

  [[nodiscard]] std::string name() const override { return "sampling"; }
  [[nodiscard]] std::vector<double> bound(double doubt) const override;
  [[nodiscard]] std::optional<Offer> next(const Budget& /*budget*/) const override {
    return Offer{Offer::Need::if_cheaper};
  }
  bool refine(const Budget& budget, Choices& choices) override;

  [[nodiscard]] double paths() const override;
  [[nodiscard]] std::vector<double> reachable_tolerances() const override;
  [[nodiscard]] double work_for(const std::vector<double>& bounds) const override;
  [[nodiscard]] double work_done() const override { return run_->sample->statistics().work_done(); }
  [[nodiscard]] std::function<void()> checkpoint() override {
    return [run = run_, saved = *run_] { *run = saved; };
  }

  /// The bound is this many standard errors.
  [[nodiscard]] double quantile() const;

 private:
  [[nodiscard]] std::vector<double> errors_for(std::vector<double> bounds) const;

  Run* run_;
};

/// Once a script's sample has met its goal, paths that are stretched towards extremes look for what
/// it has missed. What they find joins the standard errors, so this source has no bound of its own.
class RareEventError final : public ErrorSource {
 public:
  explicit RareEventError(Run& run) : run_(&run) {}

  [[nodiscard]] std::string name() const override { return "rare events"; }
  [[nodiscard]] std::vector<double> bound(double doubt) const override;
  [[nodiscard]] std::optional<Offer> next(const Budget& budget) const override;
  bool refine(const Budget& budget, Choices& choices) override;
  [[nodiscard]] bool is_trusted(const Budget& budget) const override;

 private:
  Run* run_;
};

}  // namespace heston_rg::detail

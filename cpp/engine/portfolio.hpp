// What is to be estimated: contracts, under one model or under several bumps of it.
#pragma once

#include <memory>
#include <vector>

#include "engine/payoff.hpp"

namespace heston_rg::detail {

struct Scenario {
  Dynamics dynamics{};
  double elapsed{};
  /// Scenarios of one walk differ in the spot or in deterministic rates alone, and share paths.
  std::size_t walk{};
};

/// A price is one scenario; a Greek is a difference of several.
struct Combination {
  std::vector<double> weights{1.0};  ///< Per scenario.
  double unit = 1;                   ///< Its typical size, relative to the price's.
  /// A bump of the carry only shifts and scales the shared controls, so a difference of such bumps
  /// does as well with the first scenario's own.
  bool borrows_controls{};

  [[nodiscard]] double control_weight(std::size_t scenario) const {
    return !borrows_controls ? weights[scenario] : scenario == 0 ? unit : 0;
  }
};

/// The first scenario is the model as given, and walks are numbered in order of appearance.
struct Problem {
  const std::vector<Contract>* contracts{};
  std::vector<Scenario> scenarios{};
  std::vector<Combination> combinations{Combination{}};
};

/// One number to estimate. Rows count within the settled rows of one scenario or combination.
struct Output {
  std::size_t combination{};
  std::size_t contract{};
  std::size_t strike{};
  std::size_t first_control{};
  std::size_t controls{};
  std::size_t row{};
  bool own_control{};        ///< In the row after the payoff's.
  std::size_t first_beta{};  ///< Its coefficients: one per shared control, then one for its own.
};

/// Refuses rates and jumps under which the squares of prices would leave the range of a double.
void check_growth(const Dynamics& dynamics, double horizon);

/// A problem's payoffs and the layout of their rows, on any grid.
class Portfolio {
 public:
  Portfolio(Problem problem, Reduction reduction);
  Portfolio(const Portfolio&) = delete;
  Portfolio& operator=(const Portfolio&) = delete;
  Portfolio(Portfolio&&) = delete;
  Portfolio& operator=(Portfolio&&) = delete;
  ~Portfolio() = default;

  [[nodiscard]] const std::vector<Scenario>& scenarios() const { return problem_.scenarios; }
  [[nodiscard]] const std::vector<Combination>& combinations() const {
    return problem_.combinations;
  }
  [[nodiscard]] const Dynamics& dynamics() const { return scenarios()[0].dynamics; }
  [[nodiscard]] const Reduction& reduction() const { return reduction_; }
  /// One scenario of each walk.
  [[nodiscard]] const std::vector<const Scenario*>& walks() const { return walks_; }

  [[nodiscard]] std::size_t contracts() const { return problem_.contracts->size(); }
  [[nodiscard]] const Payoff& payoff(std::size_t contract) const { return payoffs_[contract]; }
  [[nodiscard]] const Profile& profile(std::size_t contract) const {
    return payoff(contract).profile();
  }
  [[nodiscard]] std::size_t first_row(std::size_t contract) const { return first_rows_[contract]; }
  [[nodiscard]] std::size_t rows() const { return first_rows_.back(); }
  /// By combination, then contract, then strike.
  [[nodiscard]] const std::vector<Output>& outputs() const { return outputs_; }
  [[nodiscard]] std::size_t betas() const { return betas_; }

  [[nodiscard]] double horizon() const { return horizon_; }
  /// Every date that a grid must contain.
  [[nodiscard]] const std::vector<double>& dates() const { return dates_; }
  [[nodiscard]] bool continuous() const { return continuous_; }
  [[nodiscard]] bool realised() const { return realised_; }
  [[nodiscard]] bool extremes() const { return extremes_; }
  [[nodiscard]] bool all_have_transforms() const { return all_have_transforms_; }
  [[nodiscard]] bool squares_jumps() const { return squares_jumps_; }

 private:
  void collect_dates();

  Problem problem_;
  Reduction reduction_;
  std::vector<const Scenario*> walks_;
  std::vector<Payoff> payoffs_;
  std::vector<std::size_t> first_rows_{0};
  std::vector<Output> outputs_;
  std::size_t betas_{};
  std::vector<double> dates_;
  double horizon_{};
  bool continuous_{};
  bool realised_{};
  bool extremes_{};
  bool all_have_transforms_ = true;
  bool squares_jumps_{};
};

}  // namespace heston_rg::detail

// The test of the seam: a model that the library does not know, with a step and no capability.
//
// The constant-elasticity model is dS = (r - q) S dt + sigma (S / 100)^(beta - 1) S dW. Its returns
// depend on the level of the spot, so Black's formula, chances of survival and bumps that share
// paths would all misprice it. The true values come from a finite-difference solver below, which is
// itself checked against Schroder's formula.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "api/price.hpp"
#include "engines/monte_carlo/walk/stepper.hpp"

namespace heston_rg::detail {
namespace {

constexpr double cev_rate = 0.03;
constexpr double cev_yield = 0.01;
constexpr double cev_beta = 0.2;
constexpr double cev_sigma = 0.25;

class Cev final : public Process {
 public:
  explicit Cev(Market own = {100, {.forwards = {cev_rate}}, {.forwards = {cev_yield}}},
               double sigma = cev_sigma)
      : market_(std::move(own)), sigma_(sigma) {}

  /// Below a spot of 5, where no contract here looks, the volatility stops rising.
  [[nodiscard]] double volatility(double log_spot) const {
    return sigma_ * std::exp((cev_beta - 1) * std::max(log_spot - std::log(100.0), std::log(0.05)));
  }

  [[nodiscard]] const Market& market() const override { return market_; }
  [[nodiscard]] double variance_today() const override {
    return std::pow(volatility(std::log(spot())), 2);
  }
  [[nodiscard]] double typical_variance(double date) const override {
    return variance_today() * date;
  }

  [[nodiscard]] std::shared_ptr<const Process> shifted(const Input& input,
                                                       double shift) const override {
    Market moved = market_;
    if (input.is("spot")) moved.spot += shift;
    if (input.is("rate")) moved.shift_rate(shift);
    if (input.is("time")) moved.age(shift);
    return std::make_shared<Cev>(moved, input.is("volatility") ? sigma_ + shift : sigma_);
  }

  [[nodiscard]] std::unique_ptr<Steps> steps(const Simulation& simulation,
                                             const Term& term) const override;

 private:
  Market market_;
  double sigma_;
};

/// The simplified Taylor step of weak order 2 on the log spot (Kloeden and Platen, section 14.2).
class CevStepper final : public Stepper {
 public:
  using Stepper::Stepper;

  void start_paths() override {
    for (std::size_t walk = 0; walk < valuation().walks().size(); ++walk)
      std::fill_n(states().of_asset(0, walk)[path_row::levels], states().width(),
                  model(walk).variance_today());
  }

  void advance(const Step& step, std::size_t grid, std::optional<std::size_t> /*leader*/) override {
    const double* normals = motions().normals(step.level)[0];
    for (std::size_t walk = 0; walk < valuation().walks().size(); ++walk) {
      const Rows rows = states().of_asset(grid, walk);
      const double h = setup().step_length(walk, step.interval, step.level);
      const std::vector<double>& knots = setup().grids[walk].knots();
      const double time = std::lerp(knots[step.interval], knots[step.interval + 1], step.start);
      const double forward = model(walk).log_forward(time + h);
      const double carry = (forward - model(walk).log_forward(time)) / h;
      for (std::size_t path = 0; path < rows.width; ++path) {
        double& variance = rows[path_row::levels][path];
        const double vol = std::sqrt(variance);
        const double w = normals[path] * std::sqrt(h);
        const double slope =
            vol < model(walk).volatility(0) ? cev_beta - 1 : 0;  // Of log vol in the log spot.
        const double drift = carry - variance / 2;
        rows[path_row::log_spot][path] +=
            -variance / 2 * h + vol * w + variance * slope * (w * w - h) / 2 +
            vol * slope * (drift - variance + variance * slope / 2) * w * h / 2 -
            variance * slope * (drift + variance * slope) * h * h / 2;
        const double next =
            std::pow(model(walk).volatility(forward + rows[path_row::log_spot][path]), 2);
        rows[path_row::integral][path] += (std::exchange(variance, next) + next) / 2 * h;
      }
    }
  }

 private:
  [[nodiscard]] const Cev& model(std::size_t walk) const {
    return dynamic_cast<const Cev&>(*valuation().walks()[walk]->process);
  }
};

class CevSteps final : public Steps {
 public:
  using Steps::Steps;

  [[nodiscard]] std::unique_ptr<Stepper> stepper(PathStates& states,
                                                 Source& source) const override {
    return std::make_unique<CevStepper>(states, source);
  }
  [[nodiscard]] double cost(const StepCounts& counts) const override {
    return 20 * counts.walked_steps * counts.walks;
  }
};

std::unique_ptr<Steps> Cev::steps(const Simulation& simulation, const Term& term) const {
  return std::make_unique<CevSteps>(simulation, term, 1);
}

/// Explicit finite differences on spots from 0 to `top`. Levels of the contracts fall on nodes.
class CevSolver {
 public:
  using Event = std::function<double(double spot, double value)>;

  explicit CevSolver(double top) : values_(static_cast<std::size_t>(top / spacing) + 1) {}

  /// Averaging over each cell puts a jump that lies on a node in the right place.
  void apply(const Event& event) {
    for (std::size_t i = 0; i < values_.size(); ++i) {
      const double spot = static_cast<double>(i) * spacing;
      const bool is_inner = i > 0 && i + 1 < values_.size();
      const double slope = is_inner ? (values_[i + 1] - values_[i - 1]) / 8 : 0;
      next_[i] = (event(spot - spacing / 4, values_[i] - slope) +
                  event(spot + spacing / 4, values_[i] + slope)) /
                 2;
    }
    values_.swap(next_);
  }

  /// At the top the value is 0 if a barrier is watched there, and else it is linear in the spot.
  void roll_back(double years, bool knocks_out = false) {
    const std::size_t last = values_.size() - 1;
    std::vector<double> diffusion(values_.size());
    for (std::size_t i = 1; i < last; ++i)
      diffusion[i] = std::pow(Cev().volatility(std::log(static_cast<double>(i) * spacing)) *
                                  static_cast<double>(i),
                              2) /
                     2;
    const int steps = static_cast<int>(2.5 * years * std::ranges::max(diffusion));
    const double h = years / steps;
    for (int step = 0; step < steps; ++step) {
      values_[last] = knocks_out ? 0 : 2 * values_[last - 1] - values_[last - 2];
      next_[0] = values_[0] * (1 - cev_rate * h);
      for (std::size_t i = 1; i < last; ++i) {
        next_[i] =
            values_[i] + h * (diffusion[i] * (values_[i + 1] - 2 * values_[i] + values_[i - 1]) +
                              (cev_rate - cev_yield) * static_cast<double>(i) *
                                  (values_[i + 1] - values_[i - 1]) / 2 -
                              cev_rate * values_[i]);
      }
      values_.swap(next_);
    }
  }

  [[nodiscard]] double price() const { return values_[today]; }
  [[nodiscard]] double delta() const {
    return (values_[today + 1] - values_[today - 1]) / (2 * spacing);
  }

 private:
  static constexpr double spacing = 0.5;
  static constexpr auto today = static_cast<std::size_t>(100 / spacing);

  std::vector<double> values_;
  std::vector<double> next_ = values_;
};

/// The price and the delta lie in their intervals, and those are narrow enough to tell a wrong one.
void check_against(const Contract& contract, const CevSolver& truth, double tol,
                   double widest_delta) {
  const auto cev = std::make_shared<const Cev>();
  const Estimate estimate = price(cev, {contract}, {.tol = tol, .seed = 1, .confidence = 0.999})[0];
  CHECK(estimate.converged);
  CHECK(estimate.ci_low[0] <= truth.price());
  CHECK(truth.price() <= estimate.ci_high[0]);
  CHECK(estimate.ci_high[0] - estimate.value[0] <= tol);

  const Estimate delta =
      greeks(cev, contract, {}, {.paths = 1 << 19, .seed = 1, .confidence = 0.999}).delta;
  CHECK(delta.derivative == Differentiation::bump);
  CHECK(delta.ci_low[0] <= truth.delta());
  CHECK(truth.delta() <= delta.ci_high[0]);
  CHECK(delta.ci_high[0] - delta.value[0] <= widest_delta);
}

TEST_CASE("a CEV call has the price of Schroder's formula, and a delta that feels the skew") {
  CevSolver truth(300);
  truth.apply([](double spot, double /*value*/) { return std::max(spot - 100, 0.0); });
  truth.roll_back(1);
  // From scipy's non-central chi-square law. Bumps that shared their paths would give 0.614.
  CHECK(std::abs(truth.price() - 10.778575) < 2e-3);
  CHECK(std::abs(truth.delta() - 0.536488) < 2e-4);
  check_against(European{{100}, 1, Kind::call}, truth, 0.01, 0.005);
}

TEST_CASE("a CEV barrier that is watched continuously, and its delta") {
  CevSolver truth(130);
  truth.apply([](double spot, double /*value*/) { return std::max(spot - 90, 0.0); });
  truth.roll_back(1, true);
  check_against(Barrier{{90}, 1, Kind::call, 130, BarrierStyle::up_and_out}, truth, 0.04, 0.012);
}

TEST_CASE("a CEV barrier that is watched quarterly, and its delta") {
  CevSolver truth(300);
  truth.apply([](double spot, double /*value*/) { return std::max(110 - spot, 0.0); });
  for (int quarter = 0; quarter < 4; ++quarter) {
    truth.apply([](double spot, double value) { return spot <= 75 ? 0 : value; });
    truth.roll_back(0.25);
  }
  Barrier barrier{{110}, 1, Kind::put, 75, BarrierStyle::down_and_out};
  barrier.monitoring = {0.25, 0.5, 0.75, 1};
  check_against(barrier, truth, 0.02, 0.012);
}

TEST_CASE("a CEV autocallable, and its delta") {
  CevSolver truth(300);
  truth.apply([](double spot, double /*value*/) { return spot >= 60 ? 100 : spot; });
  for (int k = 4; k > 0; --k) {
    truth.apply([&](double spot, double value) { return spot >= 100 ? 100 + 4 * k : value; });
    truth.roll_back(0.5);
  }
  check_against(Autocallable{.dates = {0.5, 1, 1.5, 2}, .initial = {100}, .coupon = 0.04}, truth,
                0.04, 0.02);
}

TEST_CASE("what needs a capability that the model lacks is refused by name") {
  const auto cev = std::make_shared<const Cev>();
  const European call{{100}, 1, Kind::call};
  CHECK_THROWS_WITH(price(cev, {American{{100}, 1, Kind::put}}, {}),
                    doctest::Contains("without early exercise"));
  CHECK_THROWS_WITH(price(cev, {call}, {.method = {.scheme = {Scheme::nv}}}),
                    doctest::Contains("step has no variants"));
  CHECK_THROWS_WITH(greeks(cev, call, {"sigma"}, {}), doctest::Contains("names no parameters"));
  const auto paying = std::make_shared<const Cev>(Market{100, {}, {}, {{0.5}, {2}}});
  CHECK_THROWS_WITH(price(paying, {call}, {}), doctest::Contains("cash_dividends"));
}

TEST_CASE("the paper's random grids raise the order of a CEV step") {
  CevSolver truth(400);
  truth.apply([](double spot, double /*value*/) { return std::max(spot - 100, 0.0); });
  truth.roll_back(4);
  const auto error = [&](int nu) {
    const Estimate estimate = price(std::make_shared<const Cev>(), {European{{100}, 4, Kind::call}},
                                    {.tol = 0.01, .method = {.nu = nu, .n = 3}, .seed = 1})[0];
    return std::abs(estimate.value[0] - truth.price());
  };
  CHECK(error(1) > 0.06);
  CHECK(error(2) < 0.03);
}

}  // namespace
}  // namespace heston_rg::detail

// The accuracy loop on made-up sources whose right choices can be worked out by hand, and the bias
// that a probe leaves.
#include <doctest/doctest.h>

#include <cmath>

#include "accuracy/loop.hpp"
#include "engines/monte_carlo/errors/probe.hpp"

namespace heston_rg::detail {
namespace {

using doctest::Approx;

/// A method whose paths cost n each. Its bias is size / n^2, and its noise is 1 / sqrt(paths).
struct Toy {
  double size{};
  int n = 1;
  double paths{};
};

class ToyStep final : public ErrorSource {
 public:
  ToyStep(Toy& toy, int most_n) : toy_(&toy), most_n_(most_n) {}

  [[nodiscard]] std::string name() const override { return "step"; }
  [[nodiscard]] std::vector<double> bound(double /*doubt*/) const override {
    return {toy_->size / (toy_->n * toy_->n)};
  }
  [[nodiscard]] std::optional<Offer> next(const Budget& budget) const override {
    if (bound(0)[0] > budget.room[0]) return Offer{Offer::Need::required};
    return Offer{Offer::Need::if_cheaper, {bound(0)[0] / 4}, 2};
  }
  bool refine(const Budget& /*budget*/, Choices& choices) override {
    if (toy_->n >= most_n_) return false;
    *toy_ = {toy_->size, choices.take("n", 1, most_n_, [&] { return 2 * toy_->n; })};
    return true;
  }

 private:
  Toy* toy_;
  int most_n_;
};

class ToySampling final : public FinalSource {
 public:
  ToySampling(Toy& toy, Goal goal) : toy_(&toy), goal_(std::move(goal)) {}

  [[nodiscard]] std::string name() const override { return "paths"; }
  [[nodiscard]] std::vector<double> bound(double /*doubt*/) const override {
    return {1 / std::sqrt(toy_->paths)};
  }
  [[nodiscard]] std::optional<Offer> next(const Budget& /*budget*/) const override { return {}; }
  bool refine(const Budget& budget, Choices& choices) override {
    toy_->paths = choices.take("paths", 1.0, 1e18, [&] {
      return goal_.paths.value_or(std::ceil(std::pow(budget.room[0], -2)));
    });
    return true;
  }
  [[nodiscard]] double paths() const override { return toy_->paths; }
  [[nodiscard]] std::vector<double> reachable_tolerances() const override { return goal_.tols; }
  [[nodiscard]] double work_for(const std::vector<double>& bounds) const override {
    return toy_->n * std::pow(bounds[0], -2);
  }
  [[nodiscard]] double work_done() const override { return toy_->n * toy_->paths; }
  [[nodiscard]] std::function<void()> checkpoint() override {
    return [toy = toy_, saved = *toy_] { *toy = saved; };
  }

 private:
  Toy* toy_;
  Goal goal_;
};

std::shared_ptr<const Plan> run_toy(Toy& toy, const Goal& goal, int most_n = 1024,
                                    std::shared_ptr<const Plan> plan = {}) {
  ToyStep step(toy, most_n);
  ToySampling sampling(toy, goal);
  const Clock clock({});
  Journal journal({.plan = std::move(plan)}, 1);
  AccuracyLoop(goal, clock, {&step}, &sampling).run(journal);
  std::vector<Estimate> estimates(1);
  journal.finish(estimates);
  return estimates[0].plan;
}

TEST_CASE("the loop ends within tol, on the grid of least work") {
  constexpr double tol = 0.01;
  for (double size = 0.001; size < 100; size *= 1.7) {
    Toy toy{size};
    run_toy(toy, {.tols = {tol}});
    const auto work = [&](int n) {
      return size < tol * n * n ? n / std::pow(tol - size / (n * n), 2) : HUGE_VAL;
    };
    CHECK(size / (toy.n * toy.n) + 1 / std::sqrt(toy.paths) <= tol);
    for (int n = 1; n <= 1024; n *= 2) CHECK(toy.n * toy.paths <= 1.001 * work(n));
  }
}

TEST_CASE("a bias that cannot be refined away stops the paths at a small multiple of it") {
  Toy toy{16};
  run_toy(toy, {.tols = {0.01}}, 4);
  CHECK(toy.n == 4);
  CHECK(1 / std::sqrt(toy.paths) == Approx(0.3).epsilon(0.05));
}

TEST_CASE("with paths, only a required refinement is taken") {
  Toy toy{0.12};
  run_toy(toy, {.tols = {0.01}, .paths = 500});
  CHECK(toy.n == 4);
  CHECK(toy.paths == 500);
}

TEST_CASE("a plan prints its steps, and a replay takes them whatever the errors are") {
  Toy first{0.12};
  const std::shared_ptr<const Plan> plan = run_toy(first, {.tols = {0.01}});
  CHECK(to_string(*plan).find(
            "\n  step: n = 4 (0 ms)\n  step: n = 8 (0 ms)\n  paths: paths = 15148") !=
        std::string::npos);

  Toy other{5};
  run_toy(other, {.tols = {0.01}}, 1024, plan);
  CHECK(other.n == first.n);
  CHECK(other.paths == first.paths);

  Toy limited{0.12};
  CHECK_THROWS_WITH(run_toy(limited, {.tols = {0.01}}, 4, plan),
                    doctest::Contains("does not apply"));
}

Probe halved(int finer, bool corrects = true) {
  return {.finer = finer, .least_order = 1, .corrects = corrects};
}

/// The bias that is left if the probe has this mean and standard error before its weight.
double left_by(const Probe& probe, double mean, double error = 0) {
  const Statistics sample{
      .terms = {{}, {.unweighted_means = {mean}, .errors = {error * probe.weight().highest()}}},
      .scales = {1}};
  return probe.bias_left(sample, 0)[0];
}

TEST_CASE("a probe bounds what is left of a bias of any order that it allows for") {
  for (double order = 1; order <= 2; order += 0.125) {
    for (const Probe& probe :
         {halved(1), halved(2), halved(4), halved(1, false), halved(4, false)}) {
      const auto bias = [&](double n) { return std::pow(n, -order); };
      const double reading = bias(2) - bias(1);
      const double left = std::abs(bias(probe.finer) + probe.weight().value * reading);
      CHECK(left <= left_by(probe, reading) + 1e-15);
      if (order == 1) CHECK(left == Approx(left_by(probe, reading)));
    }
  }
  CHECK(halved(1).weight().value == Approx(4.0 / 3));
}

TEST_CASE("the terms of the next order bound the bias of random grids") {
  const Probe probe{.kind = Probe::Kind::next_order, .nu = 2, .n = 4, .finer = 2, .least_order = 2};
  // At order 4 the bias is n^-4, and those terms remove all but n^-2 of it.
  CHECK(probe.weight().value == 0);
  CHECK(probe.weight().error * std::pow(4, -4) * (1 - 1.0 / 16) == Approx(std::pow(8, -4)));
}

TEST_CASE("the bias that is left heeds a coarser grid") {
  Probe probe = halved(1);
  CHECK(left_by(probe, -0.3) == Approx(0.2));
  probe.coarser = {{0.6, 0}};
  CHECK(left_by(probe, 0) == Approx(0.1));
  CHECK(left_by(probe, 0.4) == Approx(0.4 * (3 - 4.0 / 3)));  // A fall of 2/3 sums to 3 such terms.
}

TEST_CASE("a sure correction may point the wrong way until the bias has turned") {
  // It is weighted by 4/3, and the bias may be twice its size with the other sign.
  Probe probe = halved(1);
  probe.may_turn = true;
  CHECK(left_by(probe, 0.3) == Approx(1));
  CHECK(left_by(probe, 0.3, 0.3) == Approx(0.2));
  probe.coarser = {{0.6, 0}};
  CHECK(left_by(probe, 0.3) == Approx(1));
  CHECK(left_by(probe, -0.3) == Approx(0.2));
}

}  // namespace

}  // namespace heston_rg::detail

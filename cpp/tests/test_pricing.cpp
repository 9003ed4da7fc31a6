// The public C++ interface, end to end. The sanitizers see every contract and model through these.
#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "execution/fingerprint.hpp"
#include "heston_rg/heston_rg.hpp"

namespace heston_rg {
namespace {

const Heston case_a{.spot = 100, .v0 = 0.2, .kappa = 1.0, .theta = 0.2, .sigma = 0.5, .rho = -0.7};
const Heston case_b{.spot = 100, .v0 = 0.1, .kappa = 1.0, .theta = 0.1, .sigma = 1.0, .rho = -0.9};
const European put{{105}, 1, Kind::put};
const std::vector<double> quarters{0.25, 0.5, 0.75, 1};

std::vector<Model> every_model() {
  Heston bakshi_cao_chen = case_b;
  bakshi_cao_chen.jumps = NormalJumps{0.5, -0.1, 0.2};
  bakshi_cao_chen.rate = CIRRate{0.03, 0.5, 0.05, 0.2};
  const MultiHeston two{.spot = 100,
                        .factors = {{0.04, 1.5, 0.04, Piecewise{{0.4}, {0.0, 0.6}}, -0.7},
                                    {0.02, 6.0, 0.03, 0.4, -0.3}},
                        .rate = Curve{{0.3, 2}, {0.01, 0.03}},
                        .jumps = DoubleExponentialJumps{1, 0.3, 20, 10}};
  return {case_a, bakshi_cao_chen, two, RoughHeston{100, 0.04, 0.3, 0.04, 0.4, -0.7, 0.1}};
}

Custom custom_put() {
  return {[](const PathView& paths, std::span<double> values) {
            for (std::size_t i = 0; i < paths.paths; ++i) {
              values[i] = std::max(105 - paths.spot(i, paths.dates - 1), 0.0);
            }
          },
          quarters};
}

bool holds(const Estimate& estimate, double truth, double most_error) {
  CAPTURE(estimate.value[0]);
  CHECK(estimate.std_error[0] < most_error);
  const double bias = estimate.bias ? estimate.bias->front() : 0;
  return std::abs(estimate.value[0] - truth) < 4 * estimate.std_error[0] + bias;
}

TEST_CASE("a tolerance gives an interval that holds the price of case B") {
  const Estimate estimate = price(case_b, put, {.tol = 0.005, .seed = 1});
  CHECK(holds(estimate, 11.4168243464, 0.0025));
  CHECK(estimate.ci_high[0] - estimate.ci_low[0] <= 0.01);
  CHECK(estimate.converged);
}

TEST_CASE("every term's simulated mean is its noise-free one, in every model") {
  // Long steps make the corrections larger than their noise.
  const European long_put{{105}, 2, Kind::put};
  const Asian continuous{{100}, 1, Kind::call, std::nullopt, Average::geometric};
  std::map<std::string, std::size_t> telling;
  for (const Model& model : every_model()) {
    for (const bool is_put : {true, false}) {
      const Contract contract = is_put ? Contract(long_put) : Contract(continuous);
      const Method method{.nu = 3, .n = 2};
      const Estimate estimate =
          price(model, contract, {.paths = 65'536, .method = method, .seed = 1});
      REQUIRE(estimate.terms.size() == 4);
      for (const auto& [name, values] : scheme_value(model, contract, method).terms) {
        const TermEstimate& term = estimate.terms.at(name);
        CHECK(std::abs(term.mean[0] - values[0]) < 4 * term.std_error[0]);
        CHECK(term.std_error[0] < 0.02);
        // A term within its noise of 0 would pass if it were missing.
        if (is_put && 4 * term.std_error[0] < std::abs(values[0])) ++telling[name];
      }
    }
  }
  CHECK(telling.size() == 4);
  for (const auto& [name, models] : telling) CHECK(models + 1 >= every_model().size());
}

TEST_CASE("on shared paths, contracts that restate a put give its price") {
  const std::vector<Contract> contracts{
      put,
      custom_put(),
      Asian{{105}, 1, Kind::put, std::vector{1.0}},
      Barrier{{105}, 1, Kind::put, 1e6, BarrierStyle::up_and_out},
      Barrier{{105}, 1, Kind::put, 1e6, BarrierStyle::down_and_in, quarters},
      Lookback{std::vector{105.0}, 1, Kind::put, std::vector{1.0}},
      ForwardStart{{1.05}, 0, 1, Kind::put},
      Cliquet{{1}, -HUGE_VAL, 0.05},
      Asian{{100}, 1, Kind::call},
      VarianceSwap{{0.1}, 1, quarters}};
  for (const Model& model : every_model()) {
    for (const bool reduces : {false, true}) {
      const Method method{.nu = 3, .n = 4, .variance_reduction = reduces};
      const auto all = price(model, contracts, {.paths = 8000, .method = method, .seed = 2});
      const auto base = [&](std::size_t i) { return all[i].terms.at("base"); };
      const double truth = scheme_value(model, put, method).terms.at("base")[0];
      // The other contracts' dates change the grid a little.
      CHECK(std::abs(base(0).mean[0] - truth) < 4 * base(0).std_error[0] + truth / 100);
      CHECK(4 * base(0).std_error[0] < truth / 10);
      // The cliquet pays 0.05 less a hundredth of the put.
      const double discount = fourier_price(model, Digital{{0}, 1, Kind::call})[0];
      CHECK(std::abs(100 * base(7).mean[0] - 5 * discount + truth) < truth / 10);
      CHECK(base(8).mean[0] > 8 * base(8).std_error[0]);
      CHECK(base(9).mean[0] + 0.1 * discount > 8 * base(9).std_error[0]);
      for (std::size_t i = 1; i < 7; ++i) {
        const double allowed =
            reduces ? 4 * std::hypot(all[i].std_error[0], all[0].std_error[0]) : 1e-9;
        CHECK(std::abs(all[i].value[0] - all[0].value[0]) < allowed);
        CHECK(allowed < 1.5);
      }
    }
  }
}

TEST_CASE("threads and executors leave the bits as they are") {
  const std::vector<Contract> asian{Asian{{95, 100}, 1, Kind::put, quarters}};
  const Estimate alone = price(case_b, asian, {.tol = 0.01, .seed = 0, .threads = 1})[0];
  std::size_t tasks_run = 0;
  const Executor executor = [&](const std::vector<std::string>& tasks) {
    tasks_run += tasks.size();
    std::vector<std::string> answers;
    for (const std::string& task : tasks) answers.push_back(run_task(case_b, asian, task));
    return answers;
  };
  for (const Options& options : {Options{.tol = 0.01, .seed = 0, .threads = 3},
                                 Options{.tol = 0.01, .seed = 0, .executor = executor}}) {
    const Estimate other = price(case_b, asian, options)[0];
    CHECK(other.value == alone.value);
    CHECK(other.ci_high == alone.ci_high);
  }
  CHECK(tasks_run > 0);
  CHECK_THROWS_AS(run_task(case_b, asian, "not a task"), std::invalid_argument);

  // A task starts with the fingerprint of the sources that its build was made from.
  const Executor of_another_build = [&](std::vector<std::string> tasks) {
    std::uint64_t fingerprint = 0;
    std::memcpy(&fingerprint, tasks[0].data(), sizeof fingerprint);
    CHECK(fingerprint == detail::source_fingerprint());
    tasks[0][0] ^= 1;
    return executor(tasks);
  };
  Options options;
  options.executor = of_another_build;
  CHECK_THROWS_WITH(price(case_b, asian, options), doctest::Contains("same heston-rg sources"));
}

TEST_CASE("delta and a parameter's derivative are those of the Fourier price") {
  const auto slope = [](auto move) {
    Heston up = case_b;
    Heston down = case_b;
    move(up, 1e-4);
    move(down, -1e-4);
    return (fourier_price(up, put)[0] - fourier_price(down, put)[0]) / 2e-4;
  };
  const Greeks result = greeks(case_b, put, {"sigma"}, {.paths = 8192, .seed = 1});
  CHECK(holds(result.delta, slope([](Heston& m, double h) { m.spot += h; }), 0.005));
  CHECK(holds(result.params.at("sigma"), slope([](Heston& m, double h) { m.sigma = 1 + h; }), 0.1));
}

double fourier_delta(Model model) {
  const auto at = [&](double spot) {
    std::visit(
        [&](auto& own) {
          if constexpr (requires { own.spot; }) own.spot = spot;
        },
        model);
    return fourier_price(model, put)[0];
  };
  return (at(100.01) - at(99.99)) / 0.02;
}

TEST_CASE("the swept deltas of a knock-in and its knock-out add up to the option's") {
  using Dates = std::optional<std::vector<double>>;
  const Options options{.paths = 4096, .method = {.nu = 1, .n = 4, .levels = 1}, .seed = 1};
  for (const Model& model : every_model()) {
    for (const Dates& dates : {Dates(quarters), Dates()}) {
      Estimate sum{.value = {0}, .std_error = {0}};
      for (const auto style : {BarrierStyle::up_and_in, BarrierStyle::up_and_out}) {
        const Greeks all =
            greeks(model, Barrier{{105}, 1, Kind::put, 120, style, dates}, {"all"}, options);
        const Estimate& delta = all.params.at("spot");
        CHECK(delta.derivative == Differentiation::adjoint);
        CHECK(all.gamma.derivative == Differentiation::bump);
        sum.value[0] += delta.value[0];
        sum.std_error[0] += delta.std_error[0];
      }
      sum.bias = {{0.02}};  // Of the grid.
      CHECK(holds(sum, fourier_delta(model), 0.05));
    }
  }
}

TEST_CASE("the swept delta of a floating lookback is its price over the spot") {
  const Lookback lookback{std::nullopt, 1, Kind::call, std::nullopt};
  const Options options{.paths = 8192, .method = {.nu = 1, .n = 8}, .seed = 1};
  for (const Model& model : every_model()) {
    Estimate delta = greeks(model, lookback, {"all"}, options).delta;
    const Estimate value = price(model, lookback, options);
    delta.std_error[0] += value.std_error[0] / 100;
    CHECK(holds(delta, value.value[0] / 100, 0.01));
  }
}

TEST_CASE("simulated paths have the model's means") {
  Heston model = case_b;  // With means that move.
  model.theta = 0.05;
  model.rate = 0.05;
  const Paths paths = simulate(model, quarters, {.paths = 20'001, .seed = 1});
  double spot = 0;
  double variance = 0;
  double payoff = 0;
  for (std::size_t i = 3; i < paths.spot.size(); i += 4) {
    spot += paths.spot[i] / 20'001;
    variance += paths.variance[i] / 20'001;
    payoff += std::max(105 - paths.spot[i], 0.0) / 20'001;
  }
  CHECK(std::abs(spot - 100 * std::exp(0.05)) < 0.6);  // Four standard errors.
  CHECK(std::abs(variance - 0.05 * (1 + std::exp(-1))) < 0.006);
  CHECK(std::abs(std::exp(-0.05) * payoff - fourier_price(model, put)[0]) < 0.55);
}

TEST_CASE("a payoff's exception reaches the caller from any thread") {
  std::atomic<int> calls = 0;
  Custom failing = custom_put();
  failing.payoff = [&, pay = failing.payoff](const PathView& paths, std::span<double> values) {
    if (++calls > 5) throw std::domain_error("from the payoff");
    pay(paths, values);
  };
  CHECK_THROWS_AS(price(case_a, failing, {.paths = 200'000, .method = {.n = 4}, .threads = 2}),
                  std::domain_error);
}

}  // namespace
}  // namespace heston_rg

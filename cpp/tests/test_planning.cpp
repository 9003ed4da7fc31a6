// The planner's pure functions on hand-made measurements, and estimators of weighted terms.
#include <doctest/doctest.h>

#include <cmath>

#include "engines/monte_carlo/errors/grid_choice.hpp"
#include "engines/monte_carlo/errors/pilot_setup.hpp"
#include "engines/monte_carlo/errors/plan.hpp"
#include "models/catalogue.hpp"

namespace heston_rg::detail {
namespace {

using doctest::Approx;

/// One output on independent paths, with one term for each (variance, cost).
Statistics from_pilot(const std::vector<std::pair<double, double>>& terms) {
  Statistics statistics{.has_base = true, .scales = {1}, .constant_errors = {0}};
  for (const auto& [variance, cost] : terms) {
    statistics.terms.push_back(
        {.cost = cost, .least_paths = 4096, .block_width = 64, .pilot_variances = {variance}});
  }
  return statistics;
}

/// A single term after a sample of this many paths.
Statistics from_sample(double value, double variance, double cost, double paths) {
  Statistics statistics = from_pilot({{variance, cost}});
  TermStatistics& term = statistics.terms[0];
  term.paths = paths;
  term.variances = {variance};
  statistics.replicates = 32;
  statistics.values = term.means = {value};
  statistics.errors = statistics.seen_errors = term.errors = {std::sqrt(variance / paths)};
  statistics.unseen_sizes = term.unseen_errors = {0};
  return statistics;
}

/// A halved term on one year, with its standard error.
SampledBias halved_term(int n, double value, double error, double order = 1) {
  return {.nu = 1,
          .n = n,
          .dates = {1},
          .terms = from_sample(value, error * error * 4096, 100, 4096),
          .applies = {true},
          .orders = {order},
          .floors = {0}};
}

GridEvidence evidence_of(SampledBias bias) {
  return {.bias = std::move(bias),
          .estimator = from_pilot({{100, 50}}),
          .tolerances = {0.01},
          .fixed_bias = {0},
          .quantile = 2,
          .most_n = 1000};
}

Candidate candidate(int nu, int n, double cost, double bias) {
  return {.nu = nu,
          .n = n,
          .statistics = from_sample(10, 1, cost, 8192),
          .computed_bias = ComputedBias{{bias}, {0}, {0}}};
}

Measurements measured(std::vector<Candidate> candidates) {
  return {{.tols = {1e-3}, .notionals = {100}}, {0}, std::move(candidates)};
}

TEST_CASE("paths go to terms as the root of variance over cost, and meet the error") {
  const std::vector<double> paths = allocate(from_pilot({{16, 1}, {1, 4}}), {0.01}, 1);
  CHECK(paths[0] == Approx(240'000));
  CHECK(paths[1] == Approx(30'000));
  CHECK(work_for(from_pilot({{16, 1}, {1, 4}}), {1}, 1) == Approx(5 * 4096));
}

TEST_CASE("a round is whole layers of blocks, grows at most 16 times, and fits the time") {
  const Statistics statistics = from_sample(0, 1, 10, 8192);
  CHECK(meets(statistics, {0.02}));
  CHECK_FALSE(meets(statistics, {0.01}));
  CHECK(round_towards(statistics, {0.01}, HUGE_VAL).paths[0] == 2048);
  CHECK(round_towards(statistics, {1e-6}, HUGE_VAL).paths[0] == 15 * 8192);
  CHECK(round_towards(statistics, {1e-6}, 5e4).paths[0] == 4096);
  CHECK(round_towards(statistics, {1e-6}, 0).paths[0] == 0);
  CHECK(round_up_to(statistics, 9000, 1, HUGE_VAL).paths[0] == 808);
}

TEST_CASE("the wanted error fills what the bias and its noise leave of the tolerance") {
  const Bias bias{{0.2}, {0.24}};
  CHECK(wanted_errors(bias, {1}, 2)[0] == Approx(0.32));
  CHECK(half_width(bias, 0, 0.32, 2) == Approx(1));
}

TEST_CASE("a halved term gives the whole bias, on its grid and on finer ones") {
  CHECK(bias_at(halved_term(8, -0.1, 0.01), 8).size[0] == Approx(0.2));
  CHECK(bias_at(halved_term(8, -0.1, 0.01), 32).size[0] == Approx(0.05));
  CHECK(bias_at(halved_term(8, -0.1, 0.01), 32).noise[0] == Approx(0.005));
  CHECK(bias_at(halved_term(8, 0.3, 0.01, 2), 16).size[0] == Approx(0.1));
}

TEST_CASE("a coarser grid bounds a bias that vanishes, and lowers an order that is too hopeful") {
  const SampledBias coarser = halved_term(4, 0.42, 0.01);
  CHECK(checked_against(halved_term(8, 0, 0.01), coarser).floors[0] == Approx(0.1));
  CHECK(checked_against(halved_term(8, 0.24, 0.01, 1.5), coarser).orders[0] == 0.75);
  CHECK(checked_against(halved_term(8, 0.1, 0.01, 1.5), coarser).orders[0] == 1.5);
}

TEST_CASE("the grid is refined only as far as the bias asks") {
  CHECK(cheapest_grid(evidence_of(halved_term(8, 1e-5, 1e-6))).n == 8);
  CHECK(cheapest_grid(evidence_of(halved_term(8, 0.006, 1e-6))).n == 32);
  const GridEvidence coarse = evidence_of(halved_term(8, 0.06, 1e-6));
  CHECK(cheapest_grid(coarse).work == HUGE_VAL);
  CHECK(too_coarse(coarse));
  CHECK(next_n(coarse) == 24);
}

TEST_CASE("the bias is measured further only while its noise costs more than its paths") {
  CHECK(errors_worth_reaching(evidence_of(halved_term(8, 0, 0.004))).value()[0] == Approx(0.001));
  CHECK_FALSE(errors_worth_reaching(evidence_of(halved_term(8, 0, 1e-6))));
}

TEST_CASE("a computed bias fits, asks for a finer grid, or cannot be relied on") {
  CHECK(judge_grid({{0.2}, {0}, {0}}, {1}, 1, 8).fits);
  CHECK(judge_grid({{0.4}, {0.2}, {0}}, {1}, 1, 8).fits);
  CHECK(judge_grid({{1}, {0}, {0}}, {1}, 1, 8).next_n == 16);
  CHECK(judge_grid({{0}, {0}, {0.3}}, {1}, 1, 8).unreliable);
  CHECK(judge_grid({{0}, {0}, {NAN}}, {1}, 1, 8).unknown);
}

TEST_CASE("the plan takes a higher order only if it is clearly cheaper and reaches tol") {
  const Candidate plain = candidate(1, 40, 400, 1e-4);
  CHECK(make_plan(measured({plain, candidate(2, 6, 100, 1e-4)})).nu == 2);
  CHECK(make_plan(measured({plain, candidate(2, 6, 380, 1e-4)})).nu == 1);
  CHECK(make_plan(measured({plain, candidate(2, 6, 1, 2e-3)})).nu == 1);
  CHECK(worth_trying_next_order(measured({plain})));
  CHECK_FALSE(worth_trying_next_order(measured({candidate(1, 40, 1, 1e-4)})));
  CHECK_FALSE(worth_trying_next_order(measured({plain, candidate(2, 6, 380, 1e-4)})));
}

TEST_CASE("the plan's bias is the sum of every source") {
  Measurements measurements = measured({candidate(1, 16, 1, 1)});
  measurements.fixed_bias = {2};
  Candidate& only = measurements.candidates[0];
  only.computed_bias->inversion_errors = {4};
  only.statistics.constant_errors = {8};
  only.sampled_bias = halved_term(8, 16, 0.5);
  CHECK(make_plan(measurements).bias.size[0] == Approx(31));
  CHECK(make_plan(measurements).bias.noise[0] == Approx(0.5));
}

TEST_CASE("weighted terms on several grids have the mean that the scheme's transform gives") {
  const Model model =
      Heston{.spot = 100, .v0 = 0.2, .kappa = 1.0, .theta = 0.2, .sigma = 0.8, .rho = -0.7};
  const std::vector<Contract> put{European{.strike = {105}, .maturity = 2, .kind = Kind::put}};
  const auto exact = [&](int n) { return scheme_value(model, put[0], {.n = n}).value[0]; };
  const double extrapolated = (4 * exact(2) - exact(1)) / 3;
  for (const Sampler sampler : {Sampler::sobol, Sampler::mt19937}) {
    const Options options{.method = {.n = 1, .sampler = sampler}, .seed = 1, .threads = 1};
    const Request request(make_process(model), put, options);
    Scheduler scheduler(request);
    const PilotSetup setup = set_up_pilot(request);
    const auto one = setup.simulation(1, 1);
    const auto two = setup.simulation(1, 2);
    const auto check = [&](const std::vector<WeightedTerm>& terms, double mean) {
      constexpr double error = 1e-3;
      Sample sample(setup.fit(terms));
      while (sample.grow(scheduler, {error})) {
      }
      CHECK(sample.statistics().errors[0] <= error);
      CHECK(std::abs(sample.statistics().values[0] - mean) < 4 * error);
      CHECK(std::abs(exact(2) - mean) > 10 * error);
    };
    check({{two, TermKind::base, 4.0 / 3}, {one, TermKind::base, -1.0 / 3}}, extrapolated);
    check({{one, TermKind::base}, {one, TermKind::halved, 4.0 / 3}}, extrapolated);
    check({{one, TermKind::base}, {one, TermKind::halved}, {two, TermKind::halved}}, exact(4));
  }
}

TEST_CASE("a weight scales a term's mean, its error and its variance") {
  const Model model =
      Heston{.spot = 100, .v0 = 0.2, .kappa = 1.0, .theta = 0.2, .sigma = 0.8, .rho = -0.7};
  const std::vector<Contract> put{European{.strike = {105}, .maturity = 2, .kind = Kind::put}};
  const Options options{.method = {.n = 2}, .seed = 1, .threads = 1};
  const Request request(make_process(model), put, options);
  Scheduler scheduler(request);
  const PilotSetup setup = set_up_pilot(request);
  const auto term = [&](double weight) {
    Sample sample(setup.fit({{setup.simulation(1, 2), TermKind::base, weight}}));
    sample.fill(scheduler, 4096);
    return sample.statistics().terms[0];
  };
  const TermStatistics plain = term(1);
  const TermStatistics weighted = term(-3);
  CHECK(weighted.means[0] / plain.means[0] == Approx(-3));
  CHECK(weighted.errors[0] / plain.errors[0] == Approx(3));
  CHECK(weighted.variances[0] / plain.variances[0] == Approx(9));
  CHECK(weighted.pilot_variances[0] / plain.pilot_variances[0] == Approx(9));
}

}  // namespace
}  // namespace heston_rg::detail

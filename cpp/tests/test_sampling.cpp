// How paths are shared among terms and rounds, and estimators of weighted terms.
#include <doctest/doctest.h>

#include <cmath>

#include "engines/monte_carlo/errors/run_setup.hpp"
#include "models/catalogue.hpp"

namespace heston_rg::detail {
namespace {

using doctest::Approx;

/// One output on independent paths, with one term for each (variance, cost).
Statistics from_pilot(const std::vector<std::pair<double, double>>& terms) {
  Statistics statistics{.scales = {1}, .constant_errors = {0}};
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
  CHECK(round_up_to(statistics, 9000, HUGE_VAL).paths[0] == 808);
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
    const RunSetup setup = set_up_run(request);
    const auto one = setup.simulation(1, 1);
    const auto two = setup.simulation(1, 2);
    const auto check = [&](const std::vector<WeightedTerm>& terms, double mean) {
      constexpr double error = 1e-3;
      Sample sample(setup.fit(terms));
      sample.reach(scheduler, {error});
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
  const RunSetup setup = set_up_run(request);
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

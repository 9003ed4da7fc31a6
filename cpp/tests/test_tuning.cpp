// Single precision, Latin tiles, and the learned hedge.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <tuple>

#include "engines/monte_carlo/errors/first_design.hpp"
#include "engines/monte_carlo/errors/precision.hpp"
#include "engines/monte_carlo/sampling/sample.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "models/catalogue.hpp"
#include "program/analysis/ties.hpp"

namespace heston_rg::detail {
namespace {

using doctest::Approx;
using Row = std::vector<double>;

Row widened(const Kernels& kernels, const Row& words) {
  Row values(words.size() * kernels.paths_per_word);
  kernels.accumulate(values.data(), 1, words.data(), words.size());
  return values;
}

TEST_CASE("single precision has the functions of the C library to six digits") {
  for (const std::string& name : instruction_sets()) {
    CAPTURE(name);
    const Kernels& single = kernels_for(name, Precision::single);
    constexpr std::size_t words = 1U << 15U;
    TwisterState state;
    seed_twister(state, 1);
    Row uniforms(words);
    single.uniforms(state, uniforms.data(), words);
    const Row u = widened(single, uniforms);

    Row twins(2 * words);
    seed_twister(state, 1);
    kernels_for(name, Precision::twin).uniforms(state, twins.data(), twins.size());
    CHECK(twins == u);

    Row out(words);
    const auto worst = [&](auto error) {
      const Row values = widened(single, out);
      double largest = 0;
      for (std::size_t i = 0; i < u.size(); ++i) {
        const double own = std::abs(error(u[i], values[i]));
        largest = std::isnan(own) ? HUGE_VAL : std::max(largest, own);
      }
      return largest;
    };
    single.log(out.data(), uniforms.data(), words);
    CHECK(worst([](double x, double y) { return y / std::log(x) - 1; }) < 5e-7);
    single.exp(out.data(), 8, uniforms.data(), -4, words);
    CHECK(worst([](double x, double y) { return y / std::exp(8 * x - 4) - 1; }) < 5e-7);
    single.sqrt(out.data(), uniforms.data(), words);
    CHECK(worst([](double x, double y) { return y / std::sqrt(x) - 1; }) < 3e-7);
    single.normals(uniforms.data(), out.data(), words);
    CHECK(worst([](double x, double z) {
            return std::erfc(std::abs(z) / std::numbers::sqrt2) / 2 / std::min(x, 1 - x) - 1;
          }) < 2e-5);
  }
}

TEST_CASE("each group of paths that shares a tile has one uniform in every stratum") {
  for (const std::string& name : instruction_sets()) {
    for (const Precision precision : {Precision::full, Precision::single}) {
      const Kernels& kernels = kernels_for(name, precision);
      const std::size_t tile = tile_words * kernels.paths_per_word;
      Source source(kernels, 0, 4 * tile_words);
      source.start_chunk(1, 0);
      source.start_block(0, 8 * tile_words);
      Row words(8 * tile_words);
      std::set<double> first_strata;
      for (std::size_t draw = 0; draw < 2000; ++draw) {
        source.complete(source.start({}, draw, words.data()), words.data(), [](auto, auto) {});
        Row strata = widened(kernels, words);
        for (double& u : strata) u = std::floor(u * static_cast<double>(tile));
        first_strata.insert(strata[tile]);
        for (std::size_t group = 0; group < 8 && draw < 40; ++group) {
          const double* first = &strata[group * tile];
          CHECK(std::set(first, first + tile).size() == tile);
        }
      }
      CHECK(first_strata.size() == tile);
    }
  }
}

TEST_CASE("the sums of products are the dots of the rows") {
  for (const std::string& name : instruction_sets()) {
    const Kernels& kernels = kernels_for(name);
    constexpr std::size_t count = 12;
    constexpr std::size_t n = 64;
    Row rows(count * n);
    for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = std::sin(static_cast<double>(i * i));
    Row products(count * count, 1);
    kernels.gram(rows.data(), count, products.data(), n);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        CHECK(products[j * count + i] == Approx(1 + kernels.dot(&rows[i * n], &rows[j * n], n)));
      }
    }
  }
}

const Heston desk{100, 0.04, 1.5, 0.05, 0.9, -0.75};

Barrier knock_in(std::optional<std::size_t> dates) {
  Barrier barrier{{100}, 1, Kind::put, 80, BarrierStyle::down_and_in};
  for (std::size_t k = 1; k <= dates.value_or(0); ++k) {
    if (k == 1) barrier.monitoring.emplace();
    barrier.monitoring->push_back(static_cast<double>(k) / static_cast<double>(*dates));
  }
  return barrier;
}

/// One contract, ready for its terms to be fitted.
struct Bench {
  Bench(Model under, const Contract& contract, Method method, double tol = 0.02)
      : model(std::move(under)),
        contracts{contract},
        options{.tol = tol, .method = std::move(method), .seed = 1, .threads = 1} {}

  Model model;
  std::vector<Contract> contracts;
  Options options;
  Request request{make_process(model), contracts, options};
  Scheduler scheduler{request};
  RunSetup setup = set_up_run(request);
  Method complete = with_grid(setup.method, 1, options.method.n.value_or(1));

  TermStatistics run(const Tuning& tuning, double paths) {
    Sample sample(
        setup.fit({{request.simulation(setup.valuation, complete, tuning), TermKind::base}}));
    sample.fill(scheduler, paths);
    return sample.statistics().terms[0];
  }
};

TEST_CASE("a hedge with any coefficients leaves the mean as it is") {
  // Long steps and a quick reversion give Ninomiya-Victoir's shock a mean that shows.
  const Heston quick{100, 0.2, 6.0, 0.2, 1.5, -0.7};
  Heston bates = desk;
  bates.jumps = NormalJumps{1, -0.1, 0.1};
  const RoughHeston rough{100, 0.04, 1.5, 0.05, 0.4, -0.75, 0.1};
  const Method plain{.n = 3, .variance_reduction = false};
  Method drawn = plain;
  drawn.quadrature = Quadrature::drawn;
  for (const auto& [model, dates, method] :
       std::vector<std::tuple<Model, std::optional<std::size_t>, Method>>{
           {quick, std::nullopt, plain},
           {bates, std::nullopt, plain},
           {rough, std::nullopt, plain},
           {bates, 3, drawn}}) {
    Bench bench(model, knock_in(dates), method);
    ValuationSpec spec = bench.setup.spec;
    spec.reduction.conditioning = true;
    bench.setup = with_spec(bench.setup, spec);
    constexpr double paths = 1U << 17U;
    const TermStatistics alone = bench.run({}, paths);
    const TermStatistics hedged = bench.run({.precision = Precision::single,
                                             .hedged = true,
                                             .hedge = Row(2 * regressors_per_key_level, 4)},
                                            paths);
    const double error = std::hypot(alone.errors[0], hedged.errors[0]);
    CHECK(hedged.variances[0] > 1.5 * alone.variances[0]);
    CHECK(std::abs(hedged.means[0] - alone.means[0]) < 4 * error);
    CHECK(error < 0.15);
  }
}

TEST_CASE("a learned hedge removes most of the variance, and is skipped where it cannot repay") {
  const auto design_of = [](Bench& bench) {
    Choices choices;
    return first_design({bench.setup, &bench.scheduler}, choices);
  };
  for (const Contract& contract : std::vector<Contract>{
           knock_in(64), knock_in(std::nullopt), Lookback{std::nullopt, 1, Kind::put},
           Lookback{std::vector{90.0}, 1, Kind::put}}) {
    Bench bench(desk, contract, {}, 0.01);
    Design design = design_of(bench);
    REQUIRE(design.tuning.hedged);
    const auto variance = [&] {
      Sample sample(bench.setup.fit({design.terms(bench.setup)[0]}));
      sample.fill(bench.scheduler, 8192);
      return sample.statistics().terms[0].variances[0];
    };
    const double hedged = variance();
    design.tuning = {};
    CHECK(2.5 * hedged < variance());
  }
  Bench loose(desk, knock_in(64), {}, 1);
  CHECK_FALSE(design_of(loose).tuning.hedged);
}

template <class Amount>
Program paying(Amount amount) {
  ProgramBuilder path;
  path.pay(amount(path.spot(0.5), path.spot(1)), 1);
  return path.finish();
}

TEST_CASE("single precision is taken only where its rounding is seen to be small") {
  const auto bias = [](const Contract& contract, double tol = 0.01) {
    const Bench bench(desk, contract, {.n = 16}, tol);
    Design design{.method = bench.complete};
    Choices choices;
    try_single_precision(bench.setup, design, choices);
    return design.tuning.precision == Precision::single ? std::optional(design.rounding)
                                                        : std::nullopt;
  };
  CHECK(bias(knock_in(16)).value()[0] > 0);
  CHECK(bias(knock_in(16)).value()[0] < 1e-4);
  CHECK_FALSE(bias(knock_in(16), 1e-5));
  using S = const Symbol&;
  CHECK(bias(paying([](S early, S late) { return maximum(early * late / 100, late); })));
  CHECK_FALSE(
      bias(paying([](S early, S late) { return maximum(early * late / 100 + 1e8, late) - 1e8; })));
}

TEST_CASE("a comparison that can tie is told from one that cannot") {
  const auto is_free = [](auto condition) {
    const Program program = paying([&](const Symbol& early, const Symbol& late) {
      return where(condition(early, late), 1, 0);
    });
    return is_free_of_ties(Access::sheet(program).graph, *make_process(desk));
  };
  using S = const Symbol&;
  CHECK(is_free([](S early, S late) { return late / early > 1.1; }));
  CHECK(is_free([](S early, S late) { return maximum(early, late) > 110; }));
  CHECK_FALSE(is_free([](S early, S late) { return maximum(early, late) > late; }));
  CHECK_FALSE(is_free([](S early, S late) { return minimum(late / early, 1.1) >= 1.1; }));
  CHECK_FALSE(
      is_free([](S early, S late) { return 0.1 * (early > 90) + 0.2 * (late > 90) > 0.3; }));
}

}  // namespace
}  // namespace heston_rg::detail

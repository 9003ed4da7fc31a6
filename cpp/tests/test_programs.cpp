// Programs from the C++ builder, their interpreter on every instruction set, and their memory.
#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <stdexcept>

#include "engines/monte_carlo/compiler/payoff.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/catalogue.hpp"

namespace heston_rg {
namespace {

using detail::Op;

const Heston desk{100, 0.04, 1.5, 0.05, 0.9, -0.75, 0.03, 0.01};

std::vector<double> evenly(int count, double end) {
  std::vector<double> dates;
  for (int k = 1; k <= count; ++k) dates.push_back(end * k / count);
  return dates;
}

Program note() {
  ProgramBuilder path;
  for (int k = 1; k <= 12; ++k) path.redeem(100 + 2 * k, k / 4.0, path.spot(k / 4.0) >= 100);
  path.pay(where(path.spot(3) >= 60, 100, path.spot(3)), 3);
  return path.finish();
}

TEST_CASE("a built note and the autocallable have the value of a backward induction") {
  const Autocallable built_in{.dates = evenly(12, 3), .initial = {100}, .coupon = 0.02};
  for (const Estimate& estimate : price(desk, {note(), built_in}, {.tol = 0.15, .seed = 1})) {
    const double allowed = 4 * estimate.std_error[0] + estimate.bias->front();
    CHECK(std::abs(estimate.value[0] - 98.940147) < allowed);
    CHECK(allowed < 0.3);
  }
}

TEST_CASE("a flow is discounted from its payment date, and is owed after the contract ends") {
  ProgramBuilder path;
  path.pay(path.spot(0.5), 0.5, 2.0);
  path.redeem(100, 1, path.spot(1) > 0, 1.25);
  path.pay(1000, 1.5);
  const double exact = 100 * std::exp(0.02 * 0.5 - 0.03 * 2) + 100 * std::exp(-0.03 * 1.25);
  const Estimate estimate = price(desk, path.finish(), {.tol = 0.02, .seed = 1});
  CHECK(std::abs(estimate.value[0] - exact) < 0.04);
  CHECK(estimate.std_error[0] < 0.011);
  CHECK_THROWS_AS(path.pay(1, 2, 1.0), std::invalid_argument);
}

TEST_CASE("a double barrier pays its rebate with the chance of no touch") {
  const Heston black{100, 0.04, 1.0, 0.04, 0.0, 0.0, 0.02};
  const DoubleBarrier no_touch{{1e9}, 30.0 / 365, Kind::call, 80, 125, Knock::in, {}, 1};
  const Estimate estimate =
      price(black, no_touch, {.paths = 1 << 19, .method = {.n = 1}, .seed = 1});
  CHECK(std::abs(estimate.value[0] - 0.998159) < 4 * estimate.std_error[0]);
  CHECK(estimate.std_error[0] < 3e-5);
}

TEST_CASE("a chain of comparisons, and a number for a condition, are refused") {
  ProgramBuilder path;
  const Symbol above = 90 < path.spot(1);
  CHECK_THROWS_WITH(std::ignore = above < 110, doctest::Contains("(a < x) & (x < b)"));
  CHECK_NOTHROW(std::ignore = sum({above}) >= 1);
  CHECK_THROWS_WITH(path.redeem(100, 1, path.spot(1)), doctest::Contains("when must be"));
}

TEST_CASE("a program is data") {
  CHECK(Program::from_bytes(note().to_bytes()) == note());
  CHECK(note() != European{{100}, 1, Kind::put}.program());
  CHECK(European{{90, 100}, 1, Kind::put}.program().outputs() == 2);
  CHECK(note().describe().starts_with("at 0.25: redeem 102 when spot(0.25) >= 100\n"));
  CHECK_THROWS_AS(Program::from_bytes(note().to_bytes().substr(0, 99)), std::invalid_argument);
}

TEST_CASE("the builder refuses what cannot be priced") {
  ProgramBuilder path;
  ProgramBuilder other;
  CHECK_THROWS_AS(static_cast<void>(path.finish()), std::invalid_argument);
  CHECK_THROWS_AS(path.pay(path.spot(2), 1), std::invalid_argument);
  CHECK_THROWS_AS(path.spot(1) + other.spot(1), std::invalid_argument);
  const auto endless = [&] {
    for (Symbol total = path.spot(1);;) total = total + 1;
  };
  CHECK_THROWS_AS(endless(), std::invalid_argument);
}

TEST_CASE("the rows of a path do not grow with the dates") {
  const auto rows = [](int count) {
    const std::vector<double> dates = evenly(count, 1);
    ProgramBuilder path;
    for (const double date : dates) path.pay(path.maximum(0, date) - path.spot(date), date);
    std::vector<std::size_t> sizes;
    for (const Program& program :
         {path.finish(), Asian{{100}, 1, Kind::put, dates}.program(),
          Barrier{{100}, 1, Kind::put, 80, BarrierStyle::down_and_in, dates}.program(),
          Autocallable{.dates = dates, .initial = {100}, .coupon_barrier = 0.8}.program(),
          Cliquet{dates, -0.1, 0.1}.program(), VarianceSwap{{0}, 1, dates}.program()}) {
      const detail::Payoff payoff(program, *detail::make_process(desk), {true, true, true, 1}, {},
                                  true);
      sizes.push_back(payoff.profile().state_rows + payoff.profile().scratch_rows);
      CHECK(sizes.back() < 64);
    }
    return sizes;
  };
  CHECK(rows(5000) == rows(50));
}

TEST_CASE("the interpreter's arithmetic is the C library's, special cases included") {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const std::array<double, 8> values{0, 1, -2.5, 1e-300, 800, infinity, -infinity, std::nan("")};
  constexpr std::size_t n = 64;
  const detail::RowBuffer buffer(3, n);
  const detail::Rows rows = buffer.rows(n);
  for (std::size_t i = 0; i < n; ++i) {
    rows[0][i] = values[i % 8];
    rows[1][i] = values[i / 8];
  }
  const auto row = [](std::uint32_t index) { return detail::Operand{detail::Bank::state, index}; };
  for (const std::string& name : instruction_sets()) {
    for (const Op op :
         {Op::add, Op::subtract, Op::multiply, Op::divide, Op::maximum, Op::minimum, Op::exp,
          Op::log, Op::sqrt, Op::abs, Op::less, Op::less_equal, Op::equal, Op::where, Op::weigh}) {
      const detail::Instruction code{op, row(2), {row(0), row(1), {}}, {0, 0, 7}};
      detail::PathRows path{.n = n};
      detail::kernels_for(name).interpret(&code, &code + 1, &path, {rows.data, nullptr});
      for (std::size_t i = 0; i < n; ++i) {
        CAPTURE(static_cast<int>(op));
        CAPTURE(i);
        const double truth = detail::compute(op, rows[0][i], rows[1][i], 7);
        const bool close = std::abs(rows[2][i] - truth) < 1e-14 * (1 + std::abs(truth));
        CHECK((close || rows[2][i] == truth || (std::isnan(truth) && std::isnan(rows[2][i]))));
      }
    }
  }
}

}  // namespace
}  // namespace heston_rg

#include <doctest/doctest.h>

#include <cmath>
#include <numeric>
#include <random>

#include "contracts/contract.hpp"
#include "engines/pde/pde_engine.hpp"
#include "models/catalogue.hpp"
#include "program/analysis/canonical.hpp"

namespace heston_rg::detail::pde {
namespace {

const Heston model{
    .spot = 100, .v0 = 0.04, .kappa = 1.5, .theta = 0.05, .sigma = 0.9, .rho = -0.75, .rate = 0.03};

GridProblem problem_of(const Contract& contract, const Heston& own = model) {
  const auto process = make_process(own);
  return {process, canonical(Access::sheet(program_of(contract, 1)), *process)};
}

/// The most layers that any period must solve.
std::ptrdiff_t layers_to_solve(const Contract& contract) {
  const GridProblem problem = problem_of(contract);
  std::ptrdiff_t most = 0;
  for (const Period& period : problem.layers.periods)
    most = std::max(most, std::ranges::count(period.layers, false, &Layer::is_flat));
  return most;
}

std::vector<double> months() {
  std::vector<double> dates(12);
  for (std::size_t k = 0; k < dates.size(); ++k) dates[k] = static_cast<double>(k + 1) / 12;
  return dates;
}

LayeredGrid grid_of(const GridProblem& problem, const std::string& isa) {
  const Frame frame = frame_of(problem.layers, *problem.process);
  const Domain domain =
      domain_of(problem.extent, *problem.process, problem.horizon(), 1e-6, frame.moves);
  return {&problem.layers, frame,
          Meshes(problem.layers, *problem.process, frame, domain, {100}).at(2, 2, problem.layers),
          kernels_for(isa).grid};
}

const DoubleBarrier knock_in{{100}, 1, Kind::put, 75, 140, Knock::in};

}  // namespace

TEST_CASE("each contract takes only the layers that its future needs") {
  CHECK(layers_to_solve(Barrier{{100}, 1, Kind::call, 120, BarrierStyle::up_and_out, {}, 2}) == 1);
  CHECK(layers_to_solve(Barrier{{100}, 1, Kind::put, 80, BarrierStyle::down_and_in, months()}) ==
        2);
  CHECK(layers_to_solve(knock_in) == 2);
  CHECK(layers_to_solve(Bermudan{{100}, months(), Kind::put}) == 1);
  // The missed coupons are an amount in which the price is linear.
  Autocallable note{.dates = months(), .initial = {100}, .coupon = 0.01, .coupon_barrier = 0.8};
  CHECK(layers_to_solve(note) == 2);
  note.monitoring = std::nullopt;
  CHECK(layers_to_solve(note) <= 4);
}

TEST_CASE("several spots are read from one solve") {
  const Barrier barrier{{100}, 1, Kind::put, 80, BarrierStyle::down_and_in};
  const std::vector<double> spots{70, 85, 100, 130};
  Journal journal({}, 0);
  const GridResult together = solve_on_grids(
      problem_of(barrier),
      {.measures = {{}, {Input{{"spot"}}}}, .tols = {2e-3, 1e-3}, .spots = spots}, journal);
  for (std::size_t s = 0; s < spots.size(); ++s) {
    Heston moved = model;
    moved.spot = spots[s];
    const Estimate alone = price(moved, barrier, {.tol = 1e-3});
    const Estimate delta = greeks(moved, barrier).delta;
    CHECK(together.values[2 * s].error <= 2e-3);
    CHECK(std::abs(together.values[2 * s].value - alone.value[0]) < 3e-3);
    CHECK(std::abs(together.values[2 * s + 1].value - delta.value[0]) < 1e-3 + (*delta.bias)[0]);
  }
}

TEST_CASE("every instruction set takes the same steps on a grid") {
  const GridProblem problem = problem_of(knock_in);
  std::optional<double> first;
  for (const std::string& isa : instruction_sets()) {
    const LayeredGrid grid = grid_of(problem, isa);
    Sweep sweep(grid);
    for (const Move& move :
         moves_of(problem.layers, *problem.process, problem.early_knots, grid.frame, 2))
      sweep.take(move);
    const double value = Readout(grid, sweep, *problem.process, 100).of({}).value;
    CHECK(value > 1);
    CHECK(value == doctest::Approx(first.value_or(value)).epsilon(1e-10));
    first = value;
  }
}

TEST_CASE("the step of a density is the transpose of the step of the values") {
  const GridProblem problem = problem_of(knock_in);
  const LayeredGrid grid = grid_of(problem, instruction_set());
  const std::size_t rows = grid.mesh.variances.size();
  const std::vector<Move> moves =
      moves_of(problem.layers, *problem.process, problem.early_knots, grid.frame, 1);
  std::mt19937_64 random(1);  // NOLINT(*-msc32-c,*-msc51-cpp): the test must repeat.
  const auto draw = [&] { return static_cast<double>(random() % 1000) / 1000; };
  for (const Layer& layer : grid.layers_in(0)) {
    const Corridor corridor = grid.mesh.corridor(layer);
    for (const Move& move : {moves[2], moves.back()}) {
      // The values and the density, before and after their steps.
      const Surfaces surfaces(4, grid.mesh, grid.kernels->lanes);
      OnBarriers crossed;
      for (std::size_t j = 0; j < rows; ++j) {
        for (std::size_t i = corridor.columns.first; i < corridor.columns.end(); ++i) {
          surfaces[0][j][i] = surfaces[1][j][i] = draw();
          surfaces[2][j][i] = surfaces[3][j][i] = draw();
        }
        for (std::vector<double>& side : crossed) side.push_back(draw());
      }
      OnBarriers used = crossed;
      OnBarriers absorbed;
      CraigSneyd(grid.mesh, *grid.kernels, false).step_back(move, corridor, surfaces[1], {}, used);
      CraigSneyd(grid.mesh, *grid.kernels, true).step_forth(move, corridor, surfaces[3], absorbed);
      const auto dot = [&](std::size_t x, std::size_t y) {
        return std::inner_product(surfaces[x].data, surfaces[x][rows], surfaces[y].data, 0.0);
      };
      double forwards = dot(0, 3);
      for (std::size_t side = 0; side < 2; ++side)
        forwards = std::inner_product(absorbed[side].begin(), absorbed[side].end(),
                                      crossed[side].begin(), forwards);
      CHECK(forwards == doctest::Approx(dot(1, 2)).epsilon(1e-9));
    }
  }
}

}  // namespace heston_rg::detail::pde

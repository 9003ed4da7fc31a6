#include <doctest/doctest.h>

#include <random>
#include <set>

#include "paper/grid.hpp"
#include "paper/term.hpp"

namespace heston_rg::detail {
namespace {

TEST_CASE("a grid holds every date, with the fewest steps that are no longer than T / n") {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> time(0, 5);
  for (int n = 1; n < 200; ++n) {
    std::vector<double> dates(1 + random() % 9);
    for (double& date : dates) date = time(random);
    const Grid grid(dates, n);
    const double longest = grid.knots().back() / n;
    for (const double date : dates) CHECK(grid.knots()[grid.knot_of(date)] == date);
    for (std::size_t i = 0; i < grid.intervals(); ++i) {
      const auto steps = static_cast<double>(grid.steps(i));
      CHECK(grid.step_length(i) <= longest * (1 + 1e-8));
      CHECK(grid.step_length(i) * steps > longest * (steps - 1));
    }
    CHECK(Grid(dates, grid.largest_n()).total_steps() == grid.total_steps());
    CHECK(Grid(dates, grid.largest_n() + 1).total_steps() > grid.total_steps());
  }
}

TEST_CASE("rounding in the dates adds no step") {
  std::vector<double> dates{1.0 / 3, 0};
  for (int k = 1; k <= 12; ++k) dates.push_back(k * (1.0 / 12));
  CHECK(Grid(dates, 12).total_steps() == 12);
  CHECK(Grid(dates, 24).total_steps() == 24);
  CHECK(Grid(dates, 5).largest_n() == 12);
}

TEST_CASE("the choices of a term name each set of indices once") {
  for (const auto& [kind, count] : {std::pair{TermKind::refine, 70U},
                                    {TermKind::nested, 70U * 5},
                                    {TermKind::pair, 70U * 69 / 2}}) {
    const Term term(kind, 70, 5);
    std::set<Refinement> finest;
    for (std::uint64_t choice = 0; choice < term.choices(); ++choice) {
      const Refinement one = term.grids(choice)[term.grid_count() - 1].refinement;
      CHECK((one.first < 70 &&
             (kind != TermKind::pair || (one.first < one.second && one.second < 70))));
      finest.insert(one);
    }
    CHECK(term.choices() == count);
    CHECK(finest.size() == count);
  }
}

}  // namespace
}  // namespace heston_rg::detail

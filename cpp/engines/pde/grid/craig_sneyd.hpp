// The modified Craig-Sneyd step (in 't Hout and Welfert, 2009), written for the change of a
// surface:
//
//   P = (1 - theta h A_spot) (1 - theta h A_variance),      r = h A u,      d = P^-1 r,
//   u' = u + P^-1 (r + h (A_mixed / 2 + (1/2 - theta) (A_spot + A_variance)) d).
//
// That leaves alone a ripple that is short in both directions. A damped step removes it, at the
// price of the order 1: u' = P^-1 (u + h A_mixed u), with theta = 1. The transposed step takes a
// density forwards.
#pragma once

#include <map>

#include "engines/pde/grid/operators.hpp"
#include "engines/pde/grid/timeline.hpp"

namespace heston_rg::detail::pde {

/// One number for each variance, on the barrier below and on that above.
using OnBarriers = std::array<std::vector<double>, 2>;

class CraigSneyd {
 public:
  CraigSneyd(const Mesh& mesh, const GridKernels& kernels, bool is_transposed);

  /// The leverage at each column, for the steps that follow. It must last as long.
  void set_leverage(std::span<const double> leverage) { leverage_ = leverage; }

  /// Takes the values back by one step. They gain at the rates in `gains`, if that has data, and
  /// take the values in `crossed` on the barriers. It uses those up.
  void step_back(const Move& move, const Corridor& corridor, Rows values, Rows gains,
                 OnBarriers& crossed);

  /// The transpose. It writes the mass that leaves by each barrier, and returns the density in the
  /// middle of the step, which is valid until the next call.
  Rows step_forth(const Move& move, const Corridor& corridor, Rows density, OnBarriers& absorbed);

  /// Adds to each sum the product of a density with one term of the generator, on the mean of two
  /// surfaces. Under a leverage it also adds, for each column, the derivative of the whole product
  /// by the log of the leverage there.
  void add_terms(const Move& move, const Corridor& corridor, Rows density, Rows before, Rows after,
                 std::span<double, term_of::count> sums, std::span<double> by_log_leverage);

 private:
  enum Work : std::uint8_t { right_side, change, slopes, scratch, work_count };

  SpotOperator& spot_operator(const Corridor& corridor);
  /// The generator for a move, with both systems factorised.
  std::pair<GridOperator, const double*> prepare(const Move& move, const Corridor& corridor);

  const Mesh* mesh_;
  const GridKernels* kernels_;
  bool is_transposed_;
  Surfaces work_;
  VarianceOperator variance_;
  std::vector<VarianceRow> differences_;
  std::span<const double> leverage_;
  std::vector<double> by_column_;
  OnBarriers on_barriers_;
  std::map<std::tuple<std::size_t, std::size_t, std::array<bool, 2>>, SpotOperator> by_corridor_;
};

}  // namespace heston_rg::detail::pde

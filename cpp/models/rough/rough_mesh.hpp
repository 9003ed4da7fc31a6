// The rough model's Riccati equation for all maturities of a surface in one pass. It is solved by
// the product trapezoid rule on three geometric meshes, whose weights depend on the lag alone, and
// extrapolated. A fixed mesh keeps the result smooth in z and in the parameters.

#pragma once

#include <array>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "process/square_root.hpp"

namespace heston_rg::detail {

class RoughMesh {
 public:
  /// The process has one piece, hurst is at most 1/2, and the maturities increase. `spacing` is
  /// that of the coarsest mesh, in the log of time; the error falls with about its third power.
  RoughMesh(const SquareRoot& process, double hurst, std::span<const double> maturities,
            double spacing);

  /// The variance's part of the log transform. It remembers each z for the other maturities.
  Complex exponent(Complex z, std::size_t maturity);

 private:
  /// One of the three meshes. The convolution at its point n is powers[n] times a weighted sum of F
  /// at the points so far.
  struct Level {
    std::vector<double> times{};
    std::vector<double> powers{};
    std::vector<double> lags{};  // The weights by lag, from the longest lag to 0.
    // For each point, the weights of F at time 0 and at the first point, which follow no lag.
    std::vector<std::array<double, 2>> starts{};
  };
  /// The weight that the exponent at one point of one mesh has in the exponent at a maturity.
  struct Share {
    std::size_t level{};
    std::size_t point{};
    double weight{};
  };

  [[nodiscard]] std::vector<Complex> solve(const Level& level, Complex z) const;

  double start_;
  Piece piece_;
  std::array<Level, 3> levels_;
  std::vector<std::vector<Share>> shares_;  // By maturity.
  std::map<std::pair<double, double>, std::vector<Complex>> cache_;
};

}  // namespace heston_rg::detail

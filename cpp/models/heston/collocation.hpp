// Convolution of a polynomial with a sum of exponentials over one step, at Radau points.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "heston_rg/models.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t stages = 6;

/// One number for each Radau point of a step.
using StageValues = std::array<double, stages>;

/// Radau's collocation rule on [0, 1].
struct RadauPoints {
  StageValues times{};    ///< The last time is 1.
  StageValues weights{};  ///< They turn values at those times into their integral.
  /// These turn the values into their two highest Legendre coefficients, which measure the error.
  std::array<StageValues, 2> tail{};
  /// powers[k][j] is the coefficient of t^k in the Lagrange polynomial j.
  std::array<StageValues, stages> powers{};
};

const RadauPoints& radau_points();

/// For K(t) = sum of w_m exp(-x_m t), a polynomial F given at the points of a step, and the
/// memories U_m = w_m integral of exp(-x_m (t - s)) F(s) ds at its start:
///
///   (K * F)(point i) = sum of decay[m][i] U_m + sum of within[j][i] F_j
///   U_m at the end   = decay[m].back() U_m + sum of intake[m][j] F_j
struct StepWeights {
  std::vector<StageValues> decay{};
  std::vector<StageValues> intake{};
  std::array<StageValues, stages> within{};
};

/// The weights are exact however large the product of a node and the length is.
StepWeights step_weights(const Kernel& kernel, double length);

}  // namespace heston_rg::detail

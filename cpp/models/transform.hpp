// The transform of a weighted sum of log spots under the true model.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "models/dynamics.hpp"

namespace heston_rg::detail {

/// Z = shift + sum of weights[j] log S(dates[j]) + density * integral of log S over [0, end],
/// observed by a payoff that is paid at `payment`. Dates increase from 0 or later to `payment` or
/// earlier; end <= payment. A sum has dates or a density, never both. Weights may be negative,
/// but every sum of the last k of them lies in [0, 1].
struct LogSum {
  double payment{};
  double shift{};
  std::vector<double> dates{};
  std::vector<double> weights{};
  double density{};
  double end{};
  std::size_t asset{};  ///< Whose spot S is. A transform takes that asset's own dynamics.
};

/// z -> log E[D exp(z Z)], D the discount factor to the payment. The imaginary part is continuous
/// along lines of constant Re z. For real z past the explosion of the moment, it is +infinity.
using LogTransform = std::function<Complex(Complex z)>;

/// The result owns all it needs. Where the Riccati equation has no closed form, it is solved to
/// an error in E[D exp(z Z)] / E[D exp(Re z Z)] of about `accuracy`.
LogTransform model_transform(const Dynamics& dynamics, const LogSum& sum, double accuracy = 1e-9);

/// Many jumps of nearly one size make a transform fade with Im z and then come back in narrow
/// peaks, which its values elsewhere do not reveal.
struct Revivals {
  double start{};  ///< No peak comes before this Im z.
  double width{};  ///< Of a peak.
  /// Peaks near z are at most exp(headroom(z)) times the transform at z.
  std::function<double(Complex z)> headroom{};
};

/// Empty if there are none. They hold for the transforms of schemes too, whose jumps are exact.
std::optional<Revivals> jump_revivals(const Dynamics& dynamics, const LogSum& sum);

}  // namespace heston_rg::detail

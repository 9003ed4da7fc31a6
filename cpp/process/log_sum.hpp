// A weighted sum of log spots, which is what the transform of a model is about.
#pragma once

#include <complex>
#include <functional>
#include <vector>

namespace heston_rg::detail {

using Complex = std::complex<double>;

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
  std::size_t asset{};  ///< Whose spot S is. A transform takes that asset's own model.
};

/// Z = log S(date).
inline LogSum log_spot(double date, double payment, std::size_t asset = 0) {
  return {.payment = payment, .dates = {date}, .weights = {1.0}, .asset = asset};
}

/// z -> log E[D exp(z Z)], D the discount factor to the payment. The imaginary part is continuous
/// along lines of constant Re z. For real z past the explosion of the moment, it is +infinity.
using LogTransform = std::function<Complex(Complex z)>;

/// Many jumps of nearly one size make a transform fade with Im z and then come back in narrow
/// peaks, which its values elsewhere do not reveal.
struct Revivals {
  double start{};  ///< No peak comes before this Im z.
  double width{};  ///< Of a peak.
  /// Peaks near z are at most exp(headroom(z)) times the transform at z.
  std::function<double(Complex z)> headroom{};
};

}  // namespace heston_rg::detail

// A weighted sum of log spots. It is the random variable whose transform a model provides.
#pragma once

#include <complex>
#include <functional>
#include <vector>

namespace heston_rg::detail {

using Complex = std::complex<double>;

/// The variable Z = shift + sum of weights[j] log S(dates[j]) + density * integral of log S over
/// [0, end], as seen by a payoff that is paid at `payment`. The dates increase, and they and `end`
/// lie in [0, payment]. A sum has dates or a density, never both. Weights may be negative, but
/// every sum of the last k of them lies in [0, 1].
struct LogSum {
  double payment{};
  double shift{};
  std::vector<double> dates{};
  std::vector<double> weights{};
  double density{};
  double end{};
  /// The asset whose spot S is. Its transform comes from that asset's own model.
  std::size_t asset{};
};

/// Z = log S(date).
inline LogSum log_spot(double date, double payment, std::size_t asset = 0) {
  return {.payment = payment, .dates = {date}, .weights = {1.0}, .asset = asset};
}

/// The function z -> log E[D exp(z Z)], where D is the discount factor to the payment. Its
/// imaginary part is continuous along lines of constant Re z. It is +infinity for a real z whose
/// moment has exploded.
using LogTransform = std::function<Complex(Complex z)>;

/// Many jumps of nearly one size make a transform fade with Im z and then come back in narrow
/// peaks, which its values elsewhere do not reveal.
struct Revivals {
  double start{};  ///< No peak comes before this Im z.
  double width{};  ///< The width of one peak, in Im z.
  /// Peaks near z are at most exp(headroom(z)) times the transform at z.
  std::function<double(Complex z)> headroom{};
};

}  // namespace heston_rg::detail

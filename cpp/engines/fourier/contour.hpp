// With phi(z) = E[D exp(z Z)] and z = alpha + i u: the integral over u > 0 of Re(phi(z) K^-z g(z)),
// for many strikes K, where g is a payoff's transform.
//
// Panels grow geometrically in u. On each, phi's own oscillation is taken out and what is left is
// interpolated; Filon's method then serves every strike. The worst panel is refined, or the range
// extended, until the errors add up to the accuracy asked.

#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include "engines/fourier/filon.hpp"
#include "engines/fourier/inversion.hpp"

namespace heston_rg::detail {

// On [from, to] the integrand is exp(i (phase + slope (u - from))) times a Legendre series.
struct Panel {
  double from{};
  double to{};
  std::span<const double> points = panel_points(least_degree);
  std::vector<Complex> logs{};    // The log of the transform at the points.
  std::vector<Complex> values{};  // The values of the series there.
  double phase{};
  double slope{};
  std::vector<Complex> coefficients{};
  // The change of the coefficients under each nearby transform.
  std::vector<std::vector<Complex>> changes{};
  double envelope{};       // The integrand's size towards the end.
  double mass{};           // The integral of its absolute value.
  double revival_bound{};  // The size that revivals may have after the end.
  double error{};
  bool at_rounding{};  // Its error is rounding, so refining would not help.

  [[nodiscard]] double half() const { return (to - from) / 2; }
  [[nodiscard]] std::size_t degree() const { return logs.size() - 1; }
  [[nodiscard]] double offset(std::size_t j) const { return half() * (1 + points[j]); }
};

/// The changes of a price under nearby transforms are found to this accuracy, relative to the least
/// price on the contour.
inline constexpr double change_accuracy = 2e-4;

struct Bounded {
  double value{};
  double error{};
};

/// Its results are the integral times K^alpha / exp(log_scale).
class Contour {
 public:
  struct Path {
    double alpha{};
    double first_width{};
    double log_scale{};
  };

  Contour(const LogTransform& transform, const std::optional<Revivals>& revivals, PutPayoff payoff,
          const Path& path, std::span<const double> log_strikes);

  /// Refines until the error is within the tolerance. False if the transform was not finite.
  bool refine(double tolerance);
  /// Prepares the first-order changes under nearby transforms, by integrating the differences of
  /// their logs on the same panels. The tolerance is per unit of such a difference. Call it once,
  /// after refine.
  void compare_with(std::span<const LogTransform> nearby, double tolerance);
  /// The integral for one strike. It also adds to `changes` the change under each nearby transform.
  Bounded at(double log_strike, std::span<double> changes) const;  // NOLINT(*-use-nodiscard)

 private:
  Complex evaluate(double u);
  [[nodiscard]] Complex payoff_transform(double u) const;
  [[nodiscard]] Complex value_at(const Panel& panel, std::size_t j) const;
  void interpolate(Panel& panel) const;
  void allow_for_revivals(Panel& panel) const;
  Panel make_panel(double from, double to, Complex first, Complex last);
  void extend();
  void improve(std::size_t index);
  [[nodiscard]] double tail_error() const;

  const LogTransform& transform_;
  const std::optional<Revivals>& revivals_;
  PutPayoff payoff_;
  double alpha_;
  std::span<const double> log_strikes_;
  std::ranges::minmax_result<double> extremes_;
  double log_scale_;
  Complex log_at_revivals_;
  std::size_t evaluations_ = 0;

  bool finite_ = true;
  std::vector<Panel> panels_;
};

}  // namespace heston_rg::detail

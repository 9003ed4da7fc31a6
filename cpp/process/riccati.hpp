// The Riccati equation of a square-root process Y, in time running back from the last date:
//
//   B' = source - decay B + sigma^2 B^2 / 2,      log transform = Y(0) B + integral of a B.
//
// With u = z times the weight of the log spots still to come, a variance has source (u^2 - u) / 2
// and decay b - rho sigma u; a short rate has source u - 1 and decay b.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>

#include "process/square_root.hpp"

namespace heston_rg::detail {

enum class Role : std::uint8_t { variance, short_rate };

/// A period of constant parameters. At a time s before its end, the log spots still to come have
/// the total weight `weight + slope s`.
struct Stretch {
  double length{};
  double weight{};
  double slope{};
  Piece piece{};
};

// The standard library's complex sqrt and log spend most of their time on ranges never met here.
inline Complex principal_sqrt(Complex x) {
  const double larger = std::sqrt(0.5 * (std::sqrt(std::norm(x)) + std::abs(x.real())));
  if (larger == 0) return 0;
  const double smaller = 0.5 * x.imag() / larger;
  if (x.real() >= 0) return {larger, smaller};
  return {std::abs(smaller), std::copysign(larger, x.imag())};
}

inline Complex reciprocal(Complex x) { return std::conj(x) * (1 / std::norm(x)); }

inline Complex riccati_source(Role role, Complex u) {
  return role == Role::variance ? 0.5 * u * (u - 1.0) : u - 1.0;
}

inline Complex riccati_decay(const Piece& piece, Complex u) {
  return piece.b - piece.rho * piece.sigma * u;
}

/// The log transform in closed form. The stretches come latest first, and have no slope. The result
/// is +infinity if z is real and B explodes.
Complex closed_form_exponent(Role role, double start, std::span<const Stretch> stretches,
                             Complex z);

}  // namespace heston_rg::detail
